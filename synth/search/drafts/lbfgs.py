"""L-BFGS with no bounds. SciPy's would cost several times a draft's own step."""

from collections.abc import Callable

import numpy as np

from forward_models._numerics.compiling import inline, kernel
from forward_models.model import Real

_MEMORY = 16
_SUFFICIENT = 1e-4
_LONGEST_WL = 0.25  # a longer move would jump over lobes


def minimise(cost: Callable[[Real], tuple[float, Real]], x: Real, calls: int) -> tuple[float, Real]:
    """The least value found in so many calls of `cost`, which gives its gradient too, and where."""
    value, gradient = cost(x)
    memory, pairs, fraction = np.zeros((2, _MEMORY, x.size)), 0, 1.0
    step = np.zeros(x.shape)
    pairs, slope = _direction(memory, pairs, gradient.ravel(), gradient.ravel(), step.ravel())
    for _ in range(calls - 1):
        there, after = cost(trial := x + step)
        if there <= value + _SUFFICIENT * slope:
            pairs, slope = _direction(memory, pairs, gradient.ravel(), after.ravel(), step.ravel())
            x, value, gradient, fraction = trial, there, after, 1.0
            continue
        shrink = min(max(0.1, slope / (2 * (slope - (there - value)))), 0.5)
        step, slope, fraction = shrink * step, shrink * slope, shrink * fraction
        if fraction < 1e-6:
            break
    return value, x


@kernel
def _direction(
    memory: Real, pairs: int, before: Real, after: Real, step: Real
) -> tuple[int, float]:
    """Remember the step just made, and put the next in its place: the two-loop recursion."""
    steps, changes, size = memory[0], memory[1], len(step)
    if _dot(step, after) > _dot(step, before):
        for k in range(size):
            steps[pairs % _MEMORY, k], changes[pairs % _MEMORY, k] = step[k], after[k] - before[k]
        pairs += 1
    for k in range(size):
        step[k] = -after[k]
    rises, amounts, oldest = np.empty(_MEMORY), np.empty(_MEMORY), max(pairs - _MEMORY, 0)
    for pair in range(pairs - 1, oldest - 1, -1):
        m = pair % _MEMORY
        rises[m] = _dot(steps[m], changes[m])
        amounts[m] = _dot(steps[m], step) / rises[m]
        _add(step, -amounts[m], changes[m])
    m = (pairs - 1) % _MEMORY
    scale = rises[m] / _dot(changes[m], changes[m]) if pairs else 0.01
    for k in range(size):
        step[k] *= scale
    for pair in range(oldest, pairs):
        m = pair % _MEMORY
        _add(step, amounts[m] - _dot(changes[m], step) / rises[m], steps[m])
    longest = _LONGEST_WL
    for k in range(size):
        longest = max(longest, abs(step[k]))
    for k in range(size):
        step[k] *= _LONGEST_WL / longest
    return pairs, _dot(step, after) - 1e-300


@inline
def _dot(a: Real, b: Real) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inline
def _add(to: Real, amount: float, what: Real) -> None:
    for k in range(len(to)):
        to[k] += amount * what[k]
