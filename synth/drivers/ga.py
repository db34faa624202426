from random import random

import numpy as np
from deap import tools

from forward_models.errors import check_count, check_range
from synth.drivers._global_state import seeded_globals
from synth.drivers.registry import driver
from synth.search.problem import Problem

_TOURNAMENT = 3
_CROSSOVER_SPREAD, _MUTATION_SPREAD = 2.0, 5.0  # distribution indices: lower strays further


class _Individual(list[float]):
    """deap's `creator` would make this a global that unpickling rebinds."""

    fitness = -np.inf  # deap's selections maximise


@driver
def ga(
    problem: Problem,
    rng: np.random.Generator,
    population: int = 50,
    crossover: float = 0.85,
    mutation: float = 0.005,
    elites: int = 1,
) -> None:
    """Real-coded genetic algorithm with tournaments and elitism (deap), at Zhang's settings."""
    check_count("population", population, 2)
    check_count("elites", elites, 0, population - 1)
    check_range("crossover", crossover, 0, 1)
    check_range("mutation", mutation, 0, 1)
    children = [_Individual(genes) for genes in problem.first_points(population, rng).tolist()]
    kept: list[_Individual] = []
    while True:
        for child, merit in zip(children, problem.evaluate(np.array(children)).merit, strict=True):
            child.fitness = -merit
        parents = kept + children
        kept = tools.selBest(parents, elites)
        with seeded_globals(rng):
            chosen = tools.selTournament(parents, population - elites, _TOURNAMENT)
            children = [_Individual(parent) for parent in chosen]
            for first, second in zip(children[::2], children[1::2], strict=False):
                if random() < crossover:
                    tools.cxSimulatedBinaryBounded(first, second, _CROSSOVER_SPREAD, 0.0, 1.0)
            for child in children:
                tools.mutPolynomialBounded(child, _MUTATION_SPREAD, 0.0, 1.0, mutation)
