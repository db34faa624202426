"""Figures for runs, comparisons and papers."""

from synth.plots.convergence import convergence_figure
from synth.plots.front import front_figure
from synth.plots.layout import layout_figure
from synth.plots.patterns import patterns_figure

__all__ = ["convergence_figure", "front_figure", "layout_figure", "patterns_figure"]
