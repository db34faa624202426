import numpy as np

from forward_models.errors import check_count, check_range
from synth.drivers._evolution import Evolution
from synth.drivers.registry import driver
from synth.search.problem import Problem

_LARGEST_POPULATION = 2048


@driver
def cmaes(
    problem: Problem, rng: np.random.Generator, population: int = 50, step: float = 0.25
) -> None:
    """CMA-ES (cma), restarted with twice the population whenever it has converged."""
    check_count("population", population, 4)
    check_range("step", step, 1e-6, 1 / 3)
    going_on = problem.stored
    while True:
        if going_on:
            fittest, going_on = going_on.points[:population], None
            spread = float(np.clip(fittest.std(0).mean(), step / 100, step))
            evolution = Evolution(rng, fittest[0], spread, population)
        else:
            centre = rng.uniform(0.25, 0.75, problem.dimensions)
            evolution = Evolution(rng, centre, step, population)
        while evolution.tell(problem.evaluate(evolution.ask()).merit):
            pass
        population = min(2 * population, max(population, _LARGEST_POPULATION))
