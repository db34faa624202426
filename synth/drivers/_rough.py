"""CMA-ES as a rival to the descents, for scores that have steps or no analytic gradient.

Nobody can tell beforehand whether such a score is smooth. So both are tried, and whichever has
found the best design gets most of the evaluations.
"""

from collections.abc import Callable, Iterator

import numpy as np

from forward_models.model import Real
from synth.search.goal import Scores
from synth.search.problem import Problem

_STEP, _GROWTH, _LARGEST_POPULATION = 0.25, 1.25, 512
_SHARPNESS = 1.0
_SETTLED = 0.003  # of the first generation's spread in merit; the descents do the rest
_MOST_DIMENSIONS = 256  # beyond it, a covariance takes too long to learn
# Its evaluations for each of the descents': ahead, behind, and behind after two whole runs.
_AHEAD, _BEHIND, _BEATEN = 4.0, 0.6, 0.2
_LEAD = 0.1  # the descents are ahead only by more than they gain by finishing its designs


class Rivalry:
    def __init__(
        self, problem: Problem, rng: np.random.Generator, watch: Callable[[Real, Scores], None]
    ) -> None:
        self._problem, self._rng, self._watch = problem, rng, watch
        self._generations = self._evolve()
        self._its_best = self._best = np.inf
        self._credit, self._counted, self._runs = 0.0, problem.evaluations, 0
        self._finished: list[Real] = []

    @staticmethod
    def suits(problem: Problem) -> bool:
        return problem.ordered and problem.dimensions <= _MOST_DIMENSIONS

    def watch(self, scores: Scores) -> None:
        self._best = min(self._best, scores.merit.min())

    def take_turn(self) -> list[Real]:
        """Spend what it is owed. Returns its best design, if a run has just ended with that."""
        problem, self._finished = self._problem, []
        self._credit += problem.evaluations - self._counted
        # Steps are known to favour it, so there it has a whole run first.
        while self._credit > 0 or not (self._runs or problem.continuous.all()):
            before = problem.evaluations
            next(self._generations)
            self._credit = max(self._credit - (problem.evaluations - before) / self._share(), -1)
        self._counted = problem.evaluations
        return self._finished

    def _share(self) -> float:
        if self._its_best <= self._best + _LEAD:
            return _AHEAD
        return _BEATEN if self._runs > 1 else _BEHIND

    def _evolve(self) -> Iterator[None]:
        from synth.drivers._evolution import Evolution  # slow to import, and seldom needed

        problem, population = self._problem, 20 + self._problem.dimensions // 3
        while True:
            centre = self._rng.uniform(0.25, 0.75, problem.dimensions)
            evolution = Evolution(self._rng, centre, _STEP, population, folded=True)
            record, settled, going = [], 0.0, True
            while going:
                scores, smoothed = problem.smoothed(points := evolution.ask(), _SHARPNESS)
                self._watch(points, scores)
                if (merit := scores.merit).min() < self._its_best:
                    self._its_best, record = merit.min(), [points[merit.argmin()]]
                feasible = (scores.violation == 0) & np.isfinite(smoothed).all(1)
                merit[feasible] = smoothed[feasible] @ problem.weights
                going = evolution.tell(merit)
                if feasible.mean() > 0.5:
                    spread = np.median(merit) - merit.min()
                    settled = settled or min(_SETTLED * spread, _LEAD / 3)
                    going &= spread > settled
                if not going:
                    self._runs, self._finished = self._runs + 1, record or self._finished
                yield
            population = min(int(_GROWTH * population), max(population, _LARGEST_POPULATION))
