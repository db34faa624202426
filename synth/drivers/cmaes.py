import warnings

import numpy as np

from forward_models.errors import check_count, check_range
from synth.drivers.registry import driver
from synth.search.problem import Problem

with warnings.catch_warnings():  # cma adds filters of its own
    import cma

_LARGEST_POPULATION = 2048


@driver
def cmaes(
    problem: Problem, rng: np.random.Generator, population: int = 50, step: float = 0.25
) -> None:
    """CMA-ES (cma), restarted with twice the population whenever it has converged."""
    check_count("population", population, 4)
    check_range("step", step, 1e-6, 1 / 3)
    size = max(problem.dimensions, 2)  # cma needs two; a spare one is ignored
    options = {
        "bounds": [0, 1],
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,
        "verbose": -9,
        "signals_filename": "",
        "tolx": 1e-6,
        "tolfun": 1e-6,
    }
    while True:
        strategy = cma.CMAEvolutionStrategy(
            rng.uniform(0.25, 0.75, size), step, options | {"popsize": population}
        )
        while True:
            points = strategy.ask()
            merit = problem.evaluate(np.clip(points, 0, 1)[:, : problem.dimensions]).merit
            strategy.tell(points, np.minimum(merit, 1e100).tolist())
            if strategy.stop():
                break
        population = min(2 * population, max(population, _LARGEST_POPULATION))
