"""Drivers by seeds at an equal budget, with the statistics to tell them apart."""

from synth.comparison.outcome import Comparison, load_comparison
from synth.comparison.running import compare
