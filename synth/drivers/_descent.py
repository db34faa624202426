"""Local minimax refinement: a gradient method on the smoothed peaks."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit, logsumexp

from forward_models.model import Real
from synth.drivers._curvature import Curvature
from synth.drivers._lockstep import ask_gradients
from synth.drivers._newton import TRIAL, advance
from synth.search.problem import Problem

Scalarisation = Callable[[Real, float], tuple[Real, Real]]
"""From objectives (..., M) and a sharpness, to one number and its gradient in the objectives."""

HIGHEST_PRICE = 100.0

_LARGEST_DENSE = 100  # beyond it, a whole Hessian is too slow to learn
_MARGIN = 1e-5  # SLSQP ends on a limit's wrong side by about its tolerance
_FAILED = 1e6
_TIES = 0.02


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
        if distances.ndim == 1:  # one step of a descent, for which plain floats are far faster
            worst = max(each := distances.tolist())
            total = sum(parts := [math.exp(sharpness * (one - worst)) for one in each])
            value = worst + math.log(total) / sharpness + _TIES * sum(each)
            return np.array(value), scale * [part / total + _TIES for part in parts]
        smooth = logsumexp(sharpness * distances, -1, keepdims=True) / sharpness
        shares = np.exp(sharpness * (distances - smooth))
        return smooth[..., 0] + _TIES * distances.sum(-1), (shares + _TIES) * scale

    return scalarise


def descend(
    problem: Problem,
    start: Real,
    scalarise: Scalarisation,
    stage: Stage,
    curvature: Curvature,
    price: float | None = None,
) -> tuple[float, Real]:
    """The lowest smoothed value reached, raised where it is infeasible, and its point.

    With a `price`, a constraint is not held, but costs that much for each unit of its excess.
    """
    path = _Path(problem, start, scalarise, stage.sharpness, price)
    if problem.constraints and price is None:
        _under_limits(path, stage, curvature.basis())
    elif len(path.origin) <= _LARGEST_DENSE:
        _within_walls(path, stage, curvature.matrix())
    else:
        options = {"maxiter": 2 * stage.iterations, "ftol": stage.tolerance / 100, "maxcor": 30}
        walls = Bounds(0, 1)
        minimize(path.at, path.origin, jac=True, method="L-BFGS-B", bounds=walls, options=options)
        return path.best, path.best_point
    if path.steps:
        curvature.learn(*map(np.array, zip(*path.steps, strict=True)))
    return path.best, path.best_point


class _Path:
    """Scores one descent's points, in the continuous coordinates, and keeps the best."""

    def __init__(
        self,
        problem: Problem,
        start: Real,
        scalarise: Scalarisation,
        sharpness: float,
        price: float | None,
    ) -> None:
        self._free = slice(None) if problem.continuous.all() else problem.continuous
        self._start, self._scalarise, self._sharpness = start, scalarise, sharpness
        self._limited, self._price = bool(problem.constraints), price
        self.origin, self.best, self.best_point = start[self._free], np.inf, start
        self.steps: list[tuple[Real, Real]] = []
        self.room: tuple[Real, ...] = ()
        """What is left under each limit at the latest point, and its gradient."""

    def at(self, x: Real) -> tuple[Any, Real]:
        free, sharpness, point = self._free, self._sharpness, self._start.copy()
        point[free] = x
        gradients, row = ask_gradients(point, sharpness)
        value, by_objective = self._scalarise(gradients.objectives[row], sharpness)
        gradient, merit = (by_objective @ gradients.objective_jacobian[row])[free], value
        if self._limited:
            excess, by_point = gradients.excess[row], gradients.excess_jacobian[row][:, free]
            if self._price is None:
                self.room = np.fmax(-excess - _MARGIN, -_FAILED), np.nan_to_num(-by_point)
                merit = value + HIGHEST_PRICE * np.maximum(excess, 0).sum()
            elif value == value:
                hinge = np.logaddexp(0, sharpness * excess).sum() / sharpness
                merit = value = value + self._price * hinge
                gradient = gradient + self._price * expit(sharpness * excess) @ by_point
        if merit < self.best:
            self.best, self.best_point = float(merit), point
        if value != value:
            return _FAILED, np.zeros(len(x))
        self.steps.append((point[free], gradient))
        return float(value), gradient


def _within_walls(path: _Path, stage: Stage, hessian: Real) -> None:
    vectors = np.tile(path.origin, (4, 1))
    numbers, trial = np.array([0, 0, stage.iterations, stage.tolerance]), vectors[TRIAL]
    while advance(hessian, vectors, numbers, *path.at(trial)):
        pass


def _under_limits(path: _Path, stage: Stage, basis: Real) -> None:
    """SLSQP. In the basis of the typical curvature, the cube's walls are linear constraints."""
    origin, latest = path.origin, dict[bytes, tuple[Any, ...]]()

    def at(x: Real) -> tuple[Any, ...]:
        nonlocal latest
        if (key := x.tobytes()) not in latest:
            latest = {key: (*path.at(np.fmin(np.fmax(origin + basis @ x, 0.0), 1.0)), *path.room)}
        return latest[key]

    walls, room = np.vstack([basis, -basis]), np.concatenate([origin, 1 - origin])
    minimize(
        lambda x: at(x)[0],
        np.zeros(len(origin)),
        jac=lambda x: at(x)[1] @ basis,
        method="SLSQP",
        constraints=[
            {"type": "ineq", "fun": lambda x: walls @ x + room, "jac": lambda x: walls},
            {"type": "ineq", "fun": lambda x: at(x)[2], "jac": lambda x: at(x)[3] @ basis},
        ],
        options={"maxiter": stage.iterations, "ftol": stage.tolerance},
    )
