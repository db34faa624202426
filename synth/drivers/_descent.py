"""Local minimax refinement: a gradient method on the smoothed peaks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from forward_models.model import Real
from synth.drivers._curvature import Curvature
from synth.drivers._lockstep import ask_gradients
from synth.search.problem import Problem

Scalarisation = Callable[[Real, float], tuple[Real, Real]]
"""From objectives (..., M) and a sharpness, to one number and its gradient in the objectives."""

_LARGEST_FOR_SLSQP = 100  # its dense steps then cost more than an evaluation
_MARGIN = 1e-5  # SLSQP ends on a limit's wrong side by about its tolerance
_PENALTY = 100.0
_FAILED = 1e6


class Stage(NamedTuple):
    sharpness: float
    iterations: int
    tolerance: float


def weighted_sum(weights: Real) -> Scalarisation:
    return lambda objectives, sharpness: (objectives @ weights, weights)


def chebyshev(anchor: Real, direction: Real) -> Scalarisation:
    """How far along `direction` from `anchor` a design stands, by its worst objective.

    Unlike a weighted sum it reaches the hollows of a front. A little of the sum breaks ties.
    """
    scale = direction.mean() / direction

    def scalarise(objectives: Real, sharpness: float) -> tuple[Real, Real]:
        distances = (objectives - anchor) * scale
        worst = distances.max(-1, keepdims=True)
        shares = np.exp(sharpness * (distances - worst))
        total = shares.sum(-1, keepdims=True)
        value = worst + np.log(total) / sharpness + 0.02 * distances.sum(-1, keepdims=True)
        return value[..., 0], (shares / total + 0.02) * scale

    return scalarise


def descend(
    problem: Problem, start: Real, scalarise: Scalarisation, stage: Stage, curvature: Curvature
) -> tuple[float, Real]:
    """The lowest smoothed value reached, raised where it is infeasible, and its point."""
    free = np.flatnonzero(problem.continuous)
    origin, dense = start[free], problem.constraints or len(free) <= _LARGEST_FOR_SLSQP
    basis = curvature.basis() if dense else None
    best, best_point = np.inf, start
    path: list[tuple[Real, Real]] = []
    latest: dict[bytes, tuple[Any, ...]] = {}

    def at(x: Real) -> tuple[Any, ...]:
        """The value and the room left under each limit, each with its gradient in the cube."""
        nonlocal best, best_point, latest
        if (key := x.tobytes()) not in latest:
            point = start.copy()
            point[free] = np.fmin(np.fmax(x if basis is None else origin + basis @ x, 0.0), 1.0)
            gradients, row = ask_gradients(point, stage.sharpness)
            value, by_objective = scalarise(gradients.objectives[row], stage.sharpness)
            gradient = (by_objective @ gradients.objective_jacobian[row])[free]
            limits: tuple[Real, ...] = ()
            merit = value
            if problem.constraints:
                excess, by_point = gradients.excess[row], gradients.excess_jacobian[row][:, free]
                limits = np.fmax(-excess - _MARGIN, -_FAILED), np.nan_to_num(-by_point)
                merit = value + _PENALTY * np.maximum(excess, 0).sum()
            if merit < best:
                best, best_point = float(merit), point
            if value == value:
                path.append((point[free], gradient))
            latest = {
                key: (value, gradient, *limits) if value == value else (_FAILED, 0 * x, *limits)
            }
        return latest[key]

    if basis is None:
        options = {"maxiter": 2 * stage.iterations, "ftol": stage.tolerance / 100, "maxcor": 30}
        minimize(at, origin, jac=True, method="L-BFGS-B", bounds=Bounds(0, 1), options=options)
        return best, best_point

    # In the new basis, the walls of the cube are linear constraints.
    walls, room = np.vstack([basis, -basis]), np.concatenate([origin, 1 - origin])
    constraints = [{"type": "ineq", "fun": lambda x: walls @ x + room, "jac": lambda x: walls}]
    if problem.constraints:
        constraints.append(
            {"type": "ineq", "fun": lambda x: at(x)[2], "jac": lambda x: at(x)[3] @ basis}
        )
    minimize(
        lambda x: at(x)[0],
        np.zeros(len(free)),
        jac=lambda x: at(x)[1] @ basis,
        method="SLSQP",
        constraints=constraints,
        options={"maxiter": stage.iterations, "ftol": stage.tolerance},
    )
    if path:
        curvature.learn(*map(np.array, zip(*path, strict=True)))
    return best, best_point
