"""Antennas known by their sampled far fields: from another solver, or from a measurement."""

from forward_models.embedded.array import EmbeddedArray
from forward_models.embedded.ports import PortPatterns
from forward_models.embedded.sampled import SampledPattern

__all__ = ["EmbeddedArray", "PortPatterns", "SampledPattern"]
