"""NEC-2 decks, as nec2c, xnec2c and 4nec2 write them."""

from synth.files.nec.deck import read_nec

__all__ = ["read_nec"]
