"""Order statistics and rank tests, for scores where lower is better and infinity is allowed."""

import math
from itertools import combinations, count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from forward_models.model import Real

_TIE = 1e-9  # relative: two drivers that reach one optimum differ by rounding alone
_MOST_SEEDS_TO_PERMUTE = 8  # 12,870 ways to split them
_MOST_SEEDS_EXACT = 100


def quartiles(values: ArrayLike) -> Real:
    """First quartile, median and third along the first axis: NumPy's, but safe with infinity."""
    ordered = np.sort(values, axis=0)
    rows = []
    for place in np.array([0.25, 0.5, 0.75]) * (len(ordered) - 1):
        low, high, share = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
        rows.append((1 - share) * low + share * high if share else low)
    return np.array(rows, float)


def places(*keys: ArrayLike) -> Real:
    """0 for the lowest, 1 for the next and so on. A later key settles the ties of an earlier."""
    total = np.zeros(np.shape(keys[0]))
    for key in map(np.asarray, keys):
        distinct, index = np.unique(key, return_inverse=True)
        apart = ~np.isclose(distinct[1:], distinct[:-1], rtol=_TIE, atol=0)
        total = total * len(key) + np.append(0, np.cumsum(apart))[index]
    return np.unique(total, return_inverse=True)[1].astype(float)


def rank_test(first: Real, second: Real) -> tuple[float, float]:
    """The two-sided Mann-Whitney p, and Vargha and Delaney's A: how often `first` is lower."""
    distinct = len(np.unique([*first, *second]))
    if distinct == 1:
        return 1.0, 0.5
    method: Any = "asymptotic"
    if distinct == len(first) + len(second) and len(first) <= _MOST_SEEDS_EXACT:
        method = "exact"
    elif len(first) <= _MOST_SEEDS_TO_PERMUTE:  # the exact table does not hold with ties
        method = stats.PermutationMethod(n_resamples=np.inf)
    test = stats.mannwhitneyu(second, first, method=method)
    return float(test.pvalue), float(test.statistic) / (len(first) * len(second))


def holm(p: ArrayLike) -> Real:
    """p-values adjusted so that the chance of any false claim in the family is held."""
    order = np.argsort(p, kind="stable")
    stepped = np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def fewest_seeds(drivers: int, alpha: float) -> int:
    """With fewer, not even a driver that wins every time is significant after Holm's correction."""
    pairs = math.comb(drivers, 2)
    return next(n for n in count(1) if pairs * 2 / math.comb(2 * n, n) < alpha)


def pairwise_tests(samples: dict[str, Real], alpha: float) -> list[dict[str, Any]]:
    """A row for each pair of samples; they make one family."""
    pairs = list(combinations(samples, 2))
    tests = [rank_test(samples[first], samples[second]) for first, second in pairs]
    return [
        {
            "first": first,
            "second": second,
            "p": p,
            "p_holm": adjusted,
            "a12": effect,
            "better": (first if effect > 0.5 else second) if adjusted < alpha else None,
        }
        for (first, second), (p, effect), adjusted in zip(
            pairs, tests, holm([p for p, _ in tests]), strict=True
        )
    ]
