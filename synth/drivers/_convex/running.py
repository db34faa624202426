"""The solver within a run: its designs are scored and journalled like any driver's."""

from dataclasses import dataclass, field

import numpy as np

from forward_models.model import Real
from synth.drivers._convex import findings
from synth.drivers._convex.exchange import Aim, Outcome
from synth.drivers._convex.plan import Plan
from synth.drivers._convex.space import Space
from synth.drivers._convex.synthesis import FRONT_POINTS, Synthesis
from synth.search.goal import Scores
from synth.search.problem import BudgetSpent, Problem

_FIRST_CHECK, _GROWTH = 200, 1.5
_ROUNDS_OF_A_CHECK = 10


@dataclass
class Answer:
    points: list[Real] = field(default_factory=list)
    xs: list[Real] = field(default_factory=list)
    """The same designs before the controls rounded them."""
    open_parts: list[str] = field(default_factory=list)
    """What is not convex, where that leaves room for a better design."""
    stopped: list[str] = field(default_factory=list)


def check_budget(problem: Problem) -> None:
    """A driver's options are checked by a run with no budget, which must not solve anything."""
    if problem.evaluations >= problem.budget:
        raise BudgetSpent


def answer(problem: Problem, synthesis: Synthesis, front_points: int) -> Answer:
    plan, space, found = synthesis.plan, synthesis.space, Answer()
    if problem.budget - problem.evaluations > 1 and not problem.evaluations:
        problem.evaluate(space.encode(synthesis.plain)[None])  # an interrupt then leaves a design
    for aim, outcome in synthesis.solutions(front_points):
        alone = len(aim.costs) < 2 and aim.limits == plan.limits
        if alone and plan.fixed_layout:
            findings.record(problem.findings, synthesis, aim, outcome)
        point = realised(synthesis, aim, outcome)
        found.points.append(point)
        found.xs.append(outcome.x)
        problem.evaluate(point[None])
        found.stopped += [outcome.stopped] if outcome.stopped else []
        if alone:
            synthesis.terms.look(x := space.decode(point))
            values = synthesis.terms.values_db(x, inner=True)
            gap = aim.cost(values) - outcome.least_cost if aim.costs else 0.0
            if excess := aim.excess(values):
                gap = excess - outcome.least_excess if outcome.least_excess else np.inf
            if gap > findings.CLOSE_DB * (1 + (synthesis.terms.beam == "shaped")):
                found.open_parts += findings.not_convex(synthesis, outcome) or [""]
    return found


def realised(synthesis: Synthesis, aim: Aim, outcome: Outcome) -> Real:
    """The solution as a point. Where rounding moved it, amplitudes are solved for its phases."""
    space = synthesis.space
    point = space.encode(outcome.x)
    stepped = any(each.levels for each in space.controls)
    if stepped or len(space.controls) < 2 or space.least_share == 1:
        return point
    if np.allclose(space.decode(point), outcome.x, atol=1e-4 * space.high):
        return point
    held = Synthesis(
        synthesis.plan, Space.at(space.variables, point, hold_phase=True), synthesis.rng
    )
    return held.space.encode(held.best(aim, held.space.decode(point)).x)


def starts_for_search(
    problem: Problem, rng: np.random.Generator, points: Real, front: bool
) -> Real | None:
    """`points`, led by the solver's designs if it can help; None if it has answered the study.

    From then on, it solves the weights of the search's best design again at growing intervals.
    """
    if not (plan := Plan.of(*problem.structure)).usable:
        return points
    check_budget(problem)
    synthesis = Synthesis(plan, Space.at(plan.scorer.variables, points[0]), rng)
    found = answer(problem, synthesis, FRONT_POINTS * (front and plan.fixed_layout))
    if not (plan.obstacles or found.open_parts or found.stopped):
        return None
    starts, aim = found.points[::-1], Aim(tuple(c for c in plan.costs if c[1]), plan.limits)
    if any(each.levels for each in synthesis.space.controls):
        from synth.drivers._convex.steps import annealed  # it needs compiling

        starts = [*annealed(synthesis, aim, found.xs[-1], rng), *starts]
    problem.watch = _Checks(problem, plan, aim, rng)
    return np.vstack([starts, points])


class _Checks:
    """They fall at counts of evaluations that no budget decides, so that a run can be extended."""

    def __init__(self, problem: Problem, plan: Plan, aim: Aim, rng: np.random.Generator) -> None:
        self._problem, self._plan, self._aim, self._rng = problem, plan, aim, rng
        self._due, self._merit = float(_FIRST_CHECK), np.inf
        self._best: Real | None = None

    def __call__(self, points: Real, scores: Scores) -> None:
        if (merit := scores.merit).min() < self._merit:
            self._merit, self._best = merit.min(), points[merit.argmin()].copy()
            measures, row = self._plan.scorer.measures, merit.argmin()
            masks = [
                column for column, _ in self._aim.costs if "mask" in measures[column].parameters
            ]
            if not scores.violation[row] and (scores.objectives[row, masks] <= 0).all():
                findings.withdraw_misses(self._problem.findings)
        if self._problem.evaluations < self._due or self._best is None:
            return
        self._due = _GROWTH * self._problem.evaluations
        space = Space.at(self._plan.scorer.variables, self._best)
        self._best = None
        if not space.amplitude or space.amplitude.levels or space.least_share == 1:
            return
        if space.phase and space.phase.levels:
            space = Space.at(space.variables, space.point, hold_phase=True)
        check_budget(self._problem)
        synthesis = Synthesis(self._plan, space, self._rng)
        outcome = synthesis.best(self._aim, space.decode(space.point), _ROUNDS_OF_A_CHECK)
        self._problem.evaluate(realised(synthesis, self._aim, outcome)[None])
        self._best = None
