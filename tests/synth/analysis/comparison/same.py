"""What two comparisons of the same runs have in common: everything but their times."""

import pandas as pd

from synth.analysis.comparison import load_comparison

TABLES = ("runs", "ranking", "pairwise", "convergence", "fronts")


def assert_same(first, second):
    """Takes comparisons or their folders."""
    first, second = (x if hasattr(x, "runs") else load_comparison(x) for x in (first, second))
    for name in TABLES:
        tables = (getattr(each, name).filter(regex="^(?!seconds)") for each in (first, second))
        assert len({table.to_csv() for table in tables}) == 1, name
    for run in zip(first.runs["driver"], first.runs["seed"], strict=True):
        fronts = first.result(*run).pareto, second.result(*run).pareto
        pd.testing.assert_frame_equal(*fronts, check_exact=True, check_dtype=False)
