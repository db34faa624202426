import numpy as np

from synth.drivers.registry import driver
from synth.search.problem import Problem


@driver
def random(problem: Problem, rng: np.random.Generator) -> None:
    """Uniform random search: the floor that every comparison needs."""
    while True:
        problem.evaluate(rng.random((1024, problem.dimensions)))
