"""Physics: geometry in, fields out. `feeds` and `fullwave` are imported by their own names."""

from typing import TYPE_CHECKING, Any

from forward_models.array_factor import ArrayFactor
from forward_models.dipoles.array import DipoleArray
from forward_models.dipoles.impedance import mutual_impedance, self_impedance
from forward_models.element import ElementPattern
from forward_models.embedded import EmbeddedArray
from forward_models.errors import InputError
from forward_models.model import Model
from forward_models.pattern import Pattern
from forward_models.tapers import taper

if TYPE_CHECKING:
    from forward_models.reduced.array import ReducedArray

__all__ = [
    "ArrayFactor",
    "DipoleArray",
    "ElementPattern",
    "EmbeddedArray",
    "InputError",
    "Model",
    "Pattern",
    "ReducedArray",
    "mutual_impedance",
    "self_impedance",
    "taper",
]


def __getattr__(name: str) -> Any:
    if name != "ReducedArray":
        raise AttributeError(f"module 'forward_models' has no attribute {name!r}")
    from forward_models.reduced.array import ReducedArray  # brings the whole solver with it

    return ReducedArray
