"""Local minimax refinement: a gradient method on the smoothed peaks, sharpened in steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from forward_models.model import Real
from synth.goal import Scores
from synth.problem import Problem, Slopes

Scalarisation = Callable[[Real, float], tuple[Real, Real]]
"""From objectives (..., M) and a sharpness, to one number and its gradient in the objectives."""

_LARGEST_FOR_SLSQP = 100  # its dense steps then cost more than an evaluation
_MARGIN = 1e-5  # SLSQP ends on a limit's wrong side by about its tolerance
_FAILED = 1e6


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
        total = shares.sum(-1)
        value = worst[..., 0] + np.log(total) / sharpness + 0.02 * distances.sum(-1)
        return value, (shares / total[..., None] + 0.02) * scale

    return scalarise


@dataclass
class Descent:
    """One search from `point`. `watch` hears of every design scored on the way."""

    problem: Problem
    point: Real
    scalarise: Scalarisation
    watch: Callable[[Real, Scores], None]
    scale: float = 1.0

    def run(self, sharpness: float, iterations: int, tolerance: float) -> float:
        """Moves `point` downhill. Returns the smoothed value there, raised if it is infeasible."""
        free, start = self.problem.continuous, self.point.copy()
        seen: dict[bytes, Slopes] = {}
        best = np.inf

        def at(x: Real) -> Slopes:
            nonlocal best
            if (key := x.tobytes()) not in seen:
                point = start.copy()
                point[free] = np.clip(np.nan_to_num(x) / self.scale, 0, 1)
                seen.clear()
                seen[key] = slopes = self.problem.slopes(point, sharpness)
                self.watch(point[None], slopes.scores)
                merit = self.scalarise(slopes.objectives, sharpness)[0]
                merit += 100 * np.maximum(slopes.excess, 0).sum()
                if merit < best:
                    best, self.point = merit, point
            return seen[key]

        def value(x: Real) -> tuple[float, Real]:
            slopes = at(x)
            if np.isnan(slopes.objectives[0]):
                return _FAILED, np.zeros(len(x))
            total, by_objective = self.scalarise(slopes.objectives, sharpness)
            return float(total), (by_objective @ slopes.objective_jacobian)[free] / self.scale

        limits = {
            "type": "ineq",
            "fun": lambda x: np.nan_to_num(-at(x).excess - _MARGIN, nan=-_FAILED),
            "jac": lambda x: np.nan_to_num(-at(x).excess_jacobian[:, free]) / self.scale,
        }
        if self.problem.constraints or free.sum() <= _LARGEST_FOR_SLSQP:
            method = {
                "method": "SLSQP",
                "constraints": [limits] if self.problem.constraints else [],
            }
            options = {"maxiter": iterations, "ftol": tolerance}
        else:
            method = {"method": "L-BFGS-B"}
            options = {"maxiter": iterations, "ftol": tolerance / 100, "maxcor": 30}
        bounds = [(0, self.scale)] * free.sum()
        minimize(
            value, start[free] * self.scale, jac=True, bounds=bounds, options=options, **method
        )
        return best
