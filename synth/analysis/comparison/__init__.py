"""Drivers by seeds at an equal budget, with the statistics to tell them apart."""

from synth.analysis.comparison.outcome import Comparison, load_comparison
from synth.analysis.comparison.running import compare
