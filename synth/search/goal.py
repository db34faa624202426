"""What a study wants, as plain data: which scores are better, and which are allowed."""

import json
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.model import Real

_INFEASIBLE = 1e9  # above any fitness, and still fine enough to rank violations


@dataclass(frozen=True, eq=False)
class Scores:
    """A population's scores as drivers want them. A design with a NaN in any column is all inf."""

    objectives: Real
    """(designs, objectives), each to be minimised."""
    fitness: Real
    """Their weighted sum."""
    violation: Real
    """By how much the constraints are missed in all; 0 if they are met."""

    @property
    def merit(self) -> Real:
        """The fitness, but with every infeasible design behind every feasible one."""
        return np.where(self.violation > 0, _INFEASIBLE + self.violation, self.fitness)


@dataclass(frozen=True)
class Goal:
    """The columns are the objectives, then whatever else a constraint reads."""

    columns: tuple[str, ...]
    units: tuple[str, ...]
    signs: tuple[float, ...]
    """For each column: 1 if lower is better, else -1."""
    weights: tuple[float, ...]
    """For each objective."""
    limits: tuple[tuple[int, float, float], ...] = ()
    """For each constraint: its column, its limit, and 1 for at most or -1 for at least."""

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        fields: dict[str, Any] = {name: tuple(value) for name, value in stored.items()}
        fields["limits"] = tuple(map(tuple, stored["limits"]))
        return cls(**fields)

    def to_json(self) -> dict[str, Any]:
        return json.loads(json.dumps(asdict(self)))

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.columns[: len(self.weights)]

    @lazy
    def to_minimised(self) -> Real:
        """(columns, objectives): the linear map to the objectives as they are minimised."""
        return np.diag(self.signs)[:, : len(self.weights)]

    @lazy
    def to_excess(self) -> tuple[Real, Real]:
        """A matrix (columns, constraints) and an offset: how far each limit is passed."""
        matrix = np.zeros((len(self.columns), len(self.limits)))
        for index, (column, _, sign) in enumerate(self.limits):
            matrix[column, index] = sign
        return matrix, np.array([-sign * limit for _, limit, sign in self.limits])

    def judge(self, values: Real) -> Scores:
        """From (designs, columns) of the objectives' own values."""
        failed = np.asarray(~np.isfinite(values).all(1))
        values = np.where(failed[:, None], 0.0, values)
        objectives = values @ self.to_minimised
        fitness = (objectives * self.weights).sum(1)
        violation = np.maximum(values @ self.to_excess[0] + self.to_excess[1], 0).sum(1)
        objectives[failed] = fitness[failed] = violation[failed] = np.inf
        return Scores(objectives, fitness, violation)
