"""`kernel`, where the manual first showed it."""

from forward_models._numerics.compiling import kernel

__all__ = ["kernel"]
