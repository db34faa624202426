"""The one kind of programme that is solved: the least cost, with `normal` @ x = 1, within cones."""

from dataclasses import dataclass

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.model import Real


class SolverStopped(Exception):
    """The solver gave no answer that can be used. The message is its reason."""


@dataclass(frozen=True, eq=False)
class Programme:
    """`rows` @ x falls into cones of these `sizes`: each first entry bounds the rest's norm."""

    cost: Real
    normal: Real
    rows: Real
    sizes: np.ndarray

    @lazy
    def heads(self) -> np.ndarray:
        return np.cumsum(self.sizes) - self.sizes


@dataclass(frozen=True, eq=False)
class Solution:
    x: Real
    least_cost: float
    """From the dual: no x costs less."""


ONE = -1
"""Stands among the unknowns for the constant 1, which is `normal` @ x."""


class Builder:
    """Gathers a programme. The first `width` unknowns are x."""

    def __init__(self, width: int, others: int) -> None:
        self.width, self._count = width, width + others
        self._blocks: list[tuple[dict[int, float], Real | None, Real | None, float]] = []

    def new(self) -> int:
        self._count += 1
        return self._count - 1

    def add(
        self,
        head: dict[int, float],
        tails: Real | None = None,
        linear: Real | None = None,
        scale: float = 1.0,
    ) -> None:
        """head + linear[k] @ x >= scale |tails[k] @ x| for each k, where head weighs unknowns."""
        self._blocks.append((head, tails, linear, scale))

    def programme(self, cost: dict[int, float], normal: Real) -> Programme:
        shapes = [
            (len(tails), 1 + tails.shape[1])
            if tails is not None
            else (1 if linear is None else len(linear), 1)
            for _, tails, linear, _ in self._blocks
        ]
        rows, start = np.zeros((sum(k * size for k, size in shapes), self._count)), 0
        for (head, tails, linear, scale), (k, size) in zip(self._blocks, shapes, strict=True):
            block, start = rows[start : start + k * size].reshape(k, size, -1), start + k * size
            if tails is not None:
                np.multiply(tails, scale, out=block[:, 1:, : self.width])
            block[:, 0, : self.width] = head.get(ONE, 0) * normal + (
                0 if linear is None else linear
            )
            for unknown in head.keys() - {ONE}:
                block[:, 0, unknown] = head[unknown]
        costs = np.zeros(self._count)
        costs[list(cost)] = list(cost.values())
        counts, each = zip(*shapes, strict=True)
        padded = np.pad(normal, (0, self._count - self.width))
        return Programme(costs, padded, rows, np.repeat(each, counts))
