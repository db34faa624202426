import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2

from forward_models.errors import check_count
from synth.drivers._pymoo import run_pymoo
from synth.drivers.registry import driver
from synth.search.problem import Problem


@driver
def nsga2(problem: Problem, rng: np.random.Generator, population: int = 100) -> None:
    """NSGA-II (pymoo): multi-objective, for a front."""
    check_count("population", population, 4)
    # Looking for duplicates costs more than evaluating the few that occur.
    run_pymoo(
        lambda: NSGA2(population, eliminate_duplicates=False), problem, rng, weighted_sum=False
    )
