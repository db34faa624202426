import numpy as np

from forward_models.errors import InputError, check_count, check_range
from synth.drivers._convex.findings import say
from synth.drivers._convex.plan import Plan
from synth.drivers._convex.running import answer, check_budget
from synth.drivers._convex.space import Space
from synth.drivers._convex.synthesis import FRONT_POINTS, ITERATIONS, TAPER_LOSS_DB, Synthesis
from synth.drivers.registry import driver
from synth.search.problem import Problem


@driver
def convex(
    problem: Problem,
    rng: np.random.Generator,
    max_taper_loss_db: float = TAPER_LOSS_DB,
    front_points: int = FRONT_POINTS,
    iterations: int = ITERATIONS,
) -> None:
    """The optimal weights of a fixed layout, by cone programmes, with a bound that proves it."""
    check_range("max_taper_loss_db", max_taper_loss_db, 0.1, 80)
    check_count("front_points", front_points, 0)
    check_count("iterations", iterations, 1, 10_000)
    if (plan := Plan.of(*problem.structure)).obstacles:
        raise InputError(
            f"This study is not convex: {'; '.join(plan.obstacles)}. The driver convex finds "
            "continuous weights for a fixed layout. Use hybrid, which solves the convex part in "
            "the same way and searches the rest."
        )
    check_budget(problem)
    space = Space.at(plan.scorer.variables, np.full(problem.dimensions, 0.5))
    found = answer(
        problem, Synthesis(plan, space, rng, max_taper_loss_db, iterations), front_points
    )
    for reason in found.stopped[:1]:
        say(
            problem.findings,
            "warnings",
            f"The result may not be the optimum, since {reason}. The best design until then is "
            "kept. Raise iterations, ease the deepest limits, or let hybrid go on from it.",
        )
    if parts := list(dict.fromkeys(filter(None, found.open_parts))):
        say(
            problem.findings,
            "warnings",
            f"The result is a local optimum, since this is not convex: {'; '.join(parts)}. "
            "The driver hybrid searches on from it.",
        )
