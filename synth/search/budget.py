"""The budget of a study that states none."""

from forward_models.model import traits
from objectives.registry import OneByOne
from synth.search.scorer import Scorer

_LEAST, _MOST = 20_000, 100_000
_A_DIMENSION, _A_DIMENSION_BY_DIFFERENCES = 1000, 5000


class SizedBudget(int):
    """A budget that nobody chose, so that a copy of the study with other variables gets its own."""


LEAST_BUDGET = SizedBudget(_LEAST)


def sized_budget(scorer: Scorer) -> SizedBudget:
    columns = scorer.variables.differentiated
    analytic = columns is not None and columns <= traits(scorer.model).differentiable
    analytic &= not any(isinstance(each.measure, OneByOne) for each in scorer.measures)
    each = _A_DIMENSION if analytic else _A_DIMENSION_BY_DIFFERENCES
    return SizedBudget(min(max(each * scorer.variables.dimensions, _LEAST), _MOST))
