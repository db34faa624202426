"""All that a driver sees: the cube, and calls that count the budget and go through the journal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Real
from synth.search.goal import Goal, Scores
from synth.search.record import GRADIENTS, SCORES, Record
from synth.search.scorer import Mapper, Scorer

Progress = Callable[[int, int, float], None]
"""Told the evaluations so far, the budget, and the best feasible fitness."""


class BudgetSpent(Exception):
    """Ends a driver. Let it pass."""


class ReplayParted(Exception):
    """The driver no longer asks for what the journal holds. Let it pass too."""


@dataclass(frozen=True, eq=False)
class Stored:
    """Designs of an earlier search to go on from, the best first."""

    points: Real
    scores: Scores


@dataclass(frozen=True, eq=False)
class Gradients:
    """Smoothed values and their gradients, beside the true `scores`; NaN where there are none."""

    scores: Scores
    objectives: Real
    objective_jacobian: Real
    excess: Real
    """How far each constraint's limit is passed; at most 0 where it is met."""
    excess_jacobian: Real


class Problem:
    """Minimise over the unit cube of `dimensions`, until a call raises `BudgetSpent`.

    A driver should be deterministic, since a resumed run answers its calls from the journal. Where
    that fails it is started again, and `first_points` then gives it the stored designs.
    """

    def __init__(
        self,
        scorer: Scorer,
        goal: Goal,
        record: Callable[[bytes, Real], None] = lambda kind, table: None,
        replay: Iterable[Record] = (),
        progress: Progress | None = None,
        mapper: Mapper | None = None,
    ) -> None:
        self.dimensions = scorer.variables.dimensions
        self.structure = scorer, goal
        """The study behind the cube, for a driver that solves and does not only search."""
        self.findings: dict[str, Any] = {}
        """What such a driver learnt, for the summary; its "warnings" join the run's."""
        self.watch: Callable[[Real, Scores], None] = lambda points, scores: None
        """Sees each whole batch once it is paid for, and may score designs of its own."""
        self.weights = np.array(goal.weights)
        self.constraints = len(goal.limits)
        self.continuous = scorer.variables.continuous
        """Which coordinates have a gradient worth taking."""
        self.neighbours = scorer.variables.neighbours
        self.evaluations = self.budget = 0
        self.stored: Stored | None = None
        self._scorer, self._goal, self._record, self._replay = scorer, goal, record, iter(replay)
        self._progress, self._mapper = progress, mapper
        self._best = np.inf
        self._next = next(self._replay, None)
        self._used = 0  # rows of the next record that were replayed already

    @property
    def replaying(self) -> bool:
        return self._next is not None

    @property
    def analytic(self) -> bool:
        """Whether every gradient is exact; the others are finite differences."""
        return all(self._scorer.analytic())

    @property
    def gradient_cost(self) -> int:
        return self._scorer.gradient_cost()

    def go_on_from(self, stored: Stored, evaluations: int, replay: Iterable[Record] = ()) -> None:
        """For the runner: take up a search that has spent `evaluations`, with no replay of them."""
        self.stored, self.evaluations = stored if len(stored.points) else None, evaluations
        self._replay = iter(replay)
        self._next, self._used = next(self._replay, None), 0
        self._best = stored.scores.fitness.min(where=stored.scores.violation == 0, initial=np.inf)

    def first_points(self, count: int, rng: np.random.Generator) -> Real:
        """`count` points to start from: random, or the fittest stored ones if a run goes on."""
        points = rng.random((count, self.dimensions))
        if self.stored:
            points[: len(self.stored.points)] = self.stored.points[:count]
        return points

    def evaluate(self, points: Real) -> Scores:
        """Scores (designs, dimensions) points, at one evaluation each."""
        wanted = len(points := self._checked(points))
        points = points[: max(self.budget - self.evaluations, 0)]
        parts = [self._recall_scores(points)]
        done = len(parts[0])
        for values in self._scorer.stream(points, done, self._mapper):
            self._record(SCORES, np.hstack([points[done : done + len(values)], values]))
            parts.append(values)
            done += len(values)
            self._report(self.evaluations + done)
        scores = self._count(np.vstack(parts))
        if len(points) < wanted:
            raise BudgetSpent
        self.watch(points, scores)
        return scores

    def gradients(self, points: Real, sharpness: Real) -> Gradients:
        """The objectives and constraints at each point, smoothed, with their gradients.

        An objective that is the worst of several peaks becomes their log-sum-exp, which exceeds it
        by at most ln(peaks) / sharpness. A point costs one evaluation, and `gradient_cost` more.
        """
        points, cost = self._checked(points), self.gradient_cost * len(points)
        if self.evaluations + len(points) + cost > self.budget:
            self.evaluate(points)
            raise BudgetSpent
        values, table = self._recall_scores(points), None
        if (done := len(values)) < len(points):
            fresh, table = self._differentiate(points, sharpness)
            self._record(SCORES, np.hstack([points, fresh])[done:])
            values = np.vstack([values, fresh[done:]])
        scores = self._count(values)
        if self._next is not None:
            width = 1 + len(self._goal.columns) * (1 + self.dimensions)
            table = self._recall_answer(len(points), width, cost)
        else:
            table = self._differentiate(points, sharpness)[1] if table is None else table
            self._record(GRADIENTS, table)
        self.evaluations += cost
        self.watch(points, scores)
        table = table[:, 1:].reshape(len(points), -1, 1 + self.dimensions)
        excess, offset = self._goal.to_excess
        objectives, excesses = self._goal.to_minimised.T @ table, excess.T @ table
        return Gradients(
            scores,
            objectives[..., 0],
            objectives[..., 1:],
            excesses[..., 0] + offset,
            excesses[..., 1:],
        )

    slopes = gradients  # its name in the first release

    def _differentiate(self, points: Real, sharpness: Real) -> tuple[Real, Real]:
        """True values, and the gradients' record: its cost, then each value and its gradient."""
        values, smoothed = self._scorer.smooth(points, sharpness, self._mapper)
        smoothed = smoothed.reshape(len(points), -1)
        smoothed[~np.isfinite(smoothed).all(1)] = np.nan
        return values, np.column_stack([np.full(len(points), self.gradient_cost), smoothed])

    def _checked(self, points: Real) -> Real:
        points = np.asarray(points, float)
        if points.shape[1:] != (self.dimensions,) or not (points.min() >= 0 and points.max() <= 1):
            raise InputError(
                f"A driver must give points (designs, {self.dimensions}) in the unit cube."
            )
        return points

    def _recall_scores(self, points: Real) -> Real:
        """The recorded values of as many of the first points as the journal holds."""
        parts, done = [np.empty((0, len(self._goal.columns)))], 0
        while self._next is not None and done < len(points):
            rows = self._next.table[self._used : self._used + len(points) - done]
            asked = points[done : done + len(rows)]
            if self._next.kind != SCORES or not np.array_equal(rows[:, : self.dimensions], asked):
                raise ReplayParted
            parts.append(rows[:, self.dimensions :])
            done, self._used = done + len(rows), self._used + len(rows)
            if self._used == self._next.rows:
                self._next, self._used = next(self._replay, None), 0
        return np.vstack(parts) if done else parts[0]

    def _recall_answer(self, rows: int, width: int, cost: int) -> Real:
        assert self._next is not None
        table = self._next.table
        if (self._next.kind, table.shape, table[:, 0].sum()) != (GRADIENTS, (rows, width), cost):
            raise ReplayParted
        self._next = next(self._replay, None)
        return table

    def _count(self, values: Real) -> Scores:
        scores = self._goal.judge(values)
        self.evaluations += len(values)
        if self._progress:
            self._best = scores.fitness.min(where=scores.violation == 0, initial=self._best)
            self._report(self.evaluations)
        return scores

    def _report(self, evaluations: int) -> None:
        if self._progress:
            self._progress(evaluations, self.budget, self._best)
