import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE

from forward_models.errors import check_count, check_range
from synth.drivers._pymoo import run_pymoo
from synth.drivers.registry import driver
from synth.search.problem import Problem


@driver
def de(
    problem: Problem,
    rng: np.random.Generator,
    population: int = 50,
    step: float = 0.5,
    crossover: float = 0.9,
) -> None:
    """Differential evolution, rand/1/bin (pymoo)."""
    check_count("population", population, 4)
    check_range("step", step, 0, 2)
    check_range("crossover", crossover, 0, 1)

    def make() -> DE:
        # Given as an object, the variant would ignore the seed.
        # Left to itself, pymoo would add a polynomial mutation.
        return DE(
            population, variant="DE/rand/1/bin", F=float(step), CR=float(crossover), prob_mut=0.0
        )

    run_pymoo(make, problem, rng, weighted_sum=True)
