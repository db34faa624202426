"""Runs several searches side by side, so that their gradient calls make one batch.

Models are ten times faster a design in batches, but SciPy's optimisers ask for one point at a
time. Each search is a greenlet that pauses when it asks; turns are taken in a fixed order, so the
run stays deterministic.
"""

from collections.abc import Callable
from typing import NoReturn

import numpy as np
from greenlet import getcurrent, greenlet

from forward_models.model import Real
from synth.search.goal import Scores
from synth.search.problem import Gradients, Problem


def ask_gradients(point: Real, sharpness: float) -> tuple[Gradients, int]:
    """From within a search: the batch's gradients, and this point's row in them."""
    hub = getcurrent().parent
    assert hub is not None
    return hub.switch(point, sharpness)


def run_in_lockstep(
    problem: Problem,
    search: Callable[[], NoReturn],
    width: Callable[[], int],
    watch: Callable[[Real, Scores], None],
) -> NoReturn:
    """Keeps `width()` copies of `search` going until the budget ends. `watch` sees every batch."""
    searches: list[greenlet] = []
    asked: list[tuple[Real, float]] = []
    try:
        while True:
            while len(searches) < width():
                searches.append(greenlet(search))
                asked.append(searches[-1].switch())
            points, sharpness = map(np.array, zip(*asked, strict=True))
            gradients = problem.gradients(points, sharpness)
            watch(points, gradients.scores)
            asked = [each.switch(gradients, row) for row, each in enumerate(searches)]
    finally:
        for each in searches:
            each.throw()
