"""Figures for runs, comparisons and papers."""
