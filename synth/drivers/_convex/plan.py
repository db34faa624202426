"""Which parts of a study are convex in the weights, and which are not."""

from dataclasses import dataclass

import numpy as np

from forward_models.model import traits
from objectives.ratios import Form, form_of
from synth.drivers._convex.space import Space
from synth.search.goal import Goal
from synth.search.scorer import Scorer
from synth.variables.hardware import as_controls


@dataclass(frozen=True, eq=False)
class Plan:
    scorer: Scorer
    forms: dict[int, Form]
    costs: tuple[tuple[int, float], ...]
    limits: tuple[tuple[int, float], ...]
    """Like `Aim`'s, for the columns that have forms."""
    obstacles: list[str]
    """What keeps the solver from answering the study alone."""
    usable: bool
    """Whether it can solve some part."""
    fixed_layout: bool

    @classmethod
    def of(cls, scorer: Scorer, goal: Goal) -> "Plan":
        variables, obstacles = scorer.variables, []
        space = Space.at(variables, np.full(variables.dimensions, 0.5))
        if not (linear := traits(scorer.model).linear_in_weights):
            obstacles.append(f"{type(scorer.model).__name__} does not declare linear_in_weights")
        others = [part for part in variables.parts if part.dimensions and not as_controls(part)]
        obstacles += [
            f"{type(part).__name__} varies {' and '.join(part.reference())}" for part in others
        ]
        if not space.controls:
            obstacles.append("neither Amplitude nor Phase is among the variables")
        elif space.least_share == 1:
            obstacles.append("the amplitudes are fixed, so that only the phases vary")
        obstacles += [f"{each.column} moves in steps" for each in space.controls if each.levels]
        forms = {}
        for column, measure in enumerate(scorer.measures):
            if "radiation" in measure.needs and (form := form_of(measure)):
                forms[column] = form
            elif not (measure.thread_safe and "rcs" in measure.needs):  # no weight changes an RCS
                obstacles.append(f"{measure.name} has no convex form")
        limits = []
        for column, limit, sign in (each for each in goal.limits if each[0] in forms):
            if sign == goal.signs[column]:
                limits.append((column, sign * limit))
            else:
                obstacles.append(
                    f"the limit on {goal.columns[column]} keeps it from getting better"
                )
        costs = tuple((c, weight) for c, weight in enumerate(goal.weights) if c in forms)
        forms = {column: forms[column] for column, _ in (*costs, *limits)}
        if not forms and not obstacles:
            obstacles.append("the weights change none of its objectives")
        usable = linear and bool(space.controls and forms)
        return cls(scorer, forms, costs, tuple(limits), obstacles, usable, not others)
