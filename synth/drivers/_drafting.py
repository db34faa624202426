"""How `hybrid` uses drafts: as its starts, or as the search itself where they are faithful."""

from collections.abc import Callable

import numpy as np

from forward_models.model import Real
from synth.search.goal import Scores
from synth.search.problem import Problem

_LANES = 2  # fixed, so that the number of cores cannot change a result
_LEAST_EFFORT = 8
_GROWTH = 1 / 3  # a round costs this share of all before it, so little of a budget is left over
_RIPE_SHARE = 0.25
_FRESH_SHARES = 0.15, 0.75  # after a record by going on from the best, and after one from scratch


class Drafts:
    def __init__(
        self, problem: Problem, rng: np.random.Generator, watch: Callable[[Real, Scores], None]
    ) -> None:
        assert problem.drafter
        self._problem, self._rng, self._watch = problem, rng, watch
        self.faithful, self._most = problem.drafter.faithful, problem.drafter.most_effort
        self._begun, self._fresh_share = problem.evaluations, 1.0
        self._best, self._best_point = np.inf, np.empty(0)

    @property
    def _effort(self) -> int:
        wanted = _GROWTH * (self._problem.evaluations - self._begun) / _LANES
        return int(np.clip(wanted, _LEAST_EFFORT, self._most))

    @property
    def are_ripe(self) -> bool:
        """Whether they have grown long enough to be worth a descent."""
        return self._effort >= _RIPE_SHARE * self._most

    def offer(self, merit: float, point: Real) -> None:
        if merit <= self._best:
            self._best, self._best_point = merit, point

    def ripened(self) -> Real:
        """The best design known once drafts have grown that long."""
        while not self.are_ripe:
            points, merit = self._round([None] * _LANES)
            self.offer(merit.min(), points[merit.argmin()])
        return self._best_point

    def fresh(self) -> list[Real]:
        """Starts from scratch, the best last."""
        points, merit = self._round([None] * _LANES)
        return list(points[np.argsort(-merit)])

    def go_on(self) -> None:
        """One round: from scratch or from the best so far, mostly as the last record came."""
        fresh = (self._rng.random(_LANES) < self._fresh_share) | (self._best == np.inf)
        points, merit = self._round([None if each else self._best_point for each in fresh])
        if merit[best := merit.argmin()] < self._best:
            self.offer(merit[best], points[best])
            self._fresh_share = _FRESH_SHARES[int(fresh[best])]
        else:
            self._fresh_share += (0.5 - self._fresh_share) / 8

    def _round(self, starts: list[Real | None]) -> tuple[Real, Real]:
        points = self._problem.draft(starts, self._effort, self._rng)
        self._watch(points, scores := self._problem.evaluate(points))
        return points, scores.merit
