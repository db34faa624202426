"""Gradient descents from many starts: some for the best fitness, the others across the front."""

import json
import os

import numpy as np

from forward_models.errors import check_range
from synth.archive import nondominated
from synth.drivers._descent import Descent, chebyshev, weighted_sum
from synth.drivers.registry import driver
from synth.problem import Problem

P = dict(
    stages=[(1, 30, 3e-3), (4, 30, 1e-3), (16, 50, 1e-4), (64, 80, 1e-5), (512, 100, 1e-6)],
    scale=3.0,
    margin=0.25,
    fresh=0.2,
    pool=6,
    front=[(2, 15, 1e-2), (12, 20, 1e-3)],
    first=0,
)
P.update(json.loads(os.environ.get("HP", "{}")))


@driver
def hybrid(problem: Problem, rng: np.random.Generator, front_share: float = 0.3) -> None:
    """Restarted minimax descents on exact gradients: a deep best design and a well-spread front."""
    check_range("front_share", front_share, 0, 0.95)
    points = rng.random((64, problem.dimensions))
    refine(problem, rng, points, problem.evaluate(points), front_share)


def refine(problem, rng, starts, scores, front_share=0.3):
    _Search(problem, rng, starts, scores).run(front_share if len(problem.weights) > 1 else 0)


class _Search:
    def __init__(self, problem, rng, starts, scores):
        self.problem, self.rng = problem, rng
        self.first = starts[scores.merit.argmin()]
        self.pool = []
        self.records = np.full(len(P["stages"]), np.inf)
        self.points, self.objectives = [], []
        self.watch(starts, scores)

    def watch(self, points, scores):
        ok = scores.violation == 0
        self.points.append(points[ok])
        self.objectives.append(scores.objectives[ok])

    def run(self, front_share):
        self.deepen(self.first)
        on_front = 0
        while True:
            before = self.problem.evaluations
            if on_front < front_share * before and self.widen():
                on_front += self.problem.evaluations - before
            elif self.rng.random() < P["fresh"]:
                self.deepen(self.rng.random(self.problem.dimensions))
            else:
                parent = self.pool[int(len(self.pool) * self.rng.random() ** 2)][1]
                self.deepen(self.problem.neighbours(parent, 1, self.rng)[0], P["first"])

    def deepen(self, start, first=0):
        descent = Descent(
            self.problem, start, weighted_sum(self.problem.weights), self.watch, P["scale"]
        )
        for stage, settings in enumerate(P["stages"]):
            if stage < first:
                continue
            value = descent.run(*settings)
            self.records[stage] = min(self.records[stage], value)
            if stage == 1:
                if all(abs(value - other) > 0.01 for other, _ in self.pool):
                    self.pool = sorted([*self.pool, (value, descent.point)], key=lambda x: x[0])[
                        : P["pool"]
                    ]
                elif value > self.records[stage]:
                    break
            if value > self.records[stage] + P["margin"] * 4 / max(settings[0], 1):
                break

    def widen(self):
        points, objectives = np.vstack(self.points), np.vstack(self.objectives)
        if not len(points):
            return False
        keep = nondominated(objectives)
        points, objectives = points[keep], objectives[keep]
        self.points, self.objectives = [points], [objectives]
        span = np.maximum(np.ptp(objectives, axis=0), 1e-3)
        anchor = objectives.min(0) - 0.1 * span
        direction = (self.rng.dirichlet(np.ones(len(span))) + 0.02) * span
        scalarise = chebyshev(anchor, direction)
        start = points[scalarise(objectives, 1e6)[0].argmin()]
        if self.rng.random() < 0.5:
            start = self.problem.neighbours(start, 1, self.rng)[0]
        descent = Descent(self.problem, start, scalarise, self.watch, P["scale"])
        for settings in P["front"]:
            descent.run(*settings)
        return True
