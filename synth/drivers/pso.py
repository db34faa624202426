import numpy as np

from forward_models.errors import check_choice, check_count, check_range
from synth.drivers._global_state import logging_kept, seeded_globals
from synth.drivers.registry import driver
from synth.search.problem import Problem

with logging_kept():
    from pyswarms import backend
    from pyswarms.backend.topology import Ring, Star

_WORST = 1e300  # pyswarms finds no leader in a swarm that is all inf


@driver
def pso(
    problem: Problem,
    rng: np.random.Generator,
    population: int = 50,
    w: float = 0.729,
    c1: float = 1.492,
    c2: float = 1.492,
    topology: str = "global",
) -> None:
    """Particle swarm (pyswarms) at Lu's settings, with a global or a ring neighbourhood."""
    check_count("population", population, 2)
    check_choice("topology", topology, ("global", "ring"))
    options = {"w": w, "c1": c1, "c2": c2}
    for name, value in options.items():
        check_range(name, value, 0, 1 if name == "w" else 4)
    position = problem.first_points(population, rng)
    velocity = (rng.random(position.shape) - position) / 2
    swarm = backend.Swarm(
        position, velocity, options=options, pbest_cost=np.full(population, np.inf)
    )
    with logging_kept():
        neighbourhood = Star() if topology == "global" else Ring(static=True)
        walls = backend.BoundaryHandler("intermediate")
    walls.memory = position  # without it, the first step ignores the bounds
    if topology == "ring":  # pyswarms' own ring is by distance, not by index
        neighbourhood.neighbor_idx = (np.arange(population)[:, None] + [-1, 0, 1]) % population
    bounds = np.zeros(problem.dimensions), np.ones(problem.dimensions)
    while True:
        swarm.current_cost = np.minimum(problem.evaluate(swarm.position).merit, _WORST)
        swarm.pbest_pos, swarm.pbest_cost = backend.compute_pbest(swarm)
        swarm.best_pos, swarm.best_cost = neighbourhood.compute_gbest(swarm, p=2, k=3)
        with seeded_globals(rng):
            swarm.velocity = neighbourhood.compute_velocity(swarm)
        swarm.position = neighbourhood.compute_position(swarm, bounds, walls)
