"""Arrays behind feed networks: the RCS of their mismatches, and their radiation."""

from forward_models.feeds.apertures import ParallelFeed, SeriesFeed
from forward_models.feeds.array import FedArray
from forward_models.feeds.dipoles import FedDipoles

__all__ = ["FedArray", "FedDipoles", "ParallelFeed", "SeriesFeed"]
