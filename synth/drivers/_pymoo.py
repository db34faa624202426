"""Runs a pymoo algorithm on a problem, by ask and tell."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.config import Config
from pymoo.core.problem import Problem as Description
from pymoo.core.termination import NoTermination

from synth.search.problem import Problem
from synth.store.archive import nondominated, well_spread

Config.warnings["not_compiled"] = False  # it would print to standard output, which is for data


def run_pymoo(
    make: Callable[[], Any], problem: Problem, rng: np.random.Generator, weighted_sum: bool
) -> None:
    """An algorithm that can breed nothing new starts again."""
    count = 1 if weighted_sum else len(problem.weights)
    description = Description(problem.dimensions, count, n_ieq_constr=1, xl=0.0, xu=1.0)
    going_on = problem.stored
    while True:
        algorithm = make()
        if going_on:
            points = problem.first_points(algorithm.pop_size, rng)
            if not weighted_sum:
                scores = going_on.scores
                front = nondominated(np.c_[scores.objectives, scores.violation])
                kept = well_spread(scores.objectives[front], scores.merit[front], len(points))
                points = np.vstack([going_on.points[front[kept]], points[::-1]])[: len(points)]
            algorithm.initialization.sampling, going_on = points, None
        algorithm.setup(description, termination=NoTermination(), seed=int(rng.integers(2**31)))
        while (offspring := algorithm.ask()) is not None and len(offspring):
            scores = problem.evaluate(np.clip(offspring.get("X"), 0, 1))
            values = scores.fitness[:, None] if weighted_sum else scores.objectives
            offspring.set("F", values, "G", scores.violation[:, None])
            with np.errstate(invalid="ignore"):  # failed designs are inf
                algorithm.tell(infills=offspring)
