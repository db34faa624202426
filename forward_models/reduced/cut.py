"""A field at many angles in the plane y = 0, from the few samples that determine it.

Finding a pattern's true peaks takes some seven times as many samples as its Chebyshev series in the
angle has terms. Lengths are in wavelengths.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward_models._numerics.phasor import phasors
from forward_models.directions import Directions
from forward_models.model import Complex, Real

_LARGEST_MATRIX = 2**22


@dataclass(frozen=True, eq=False)
class CutSeries:
    nodes: Directions
    _matrix: Real
    _phases: tuple[Complex, Complex]

    @classmethod
    def of(cls, toward: Directions, middle_x: float, radius: float) -> "CutSeries | None":
        """For sources within `radius` of a point on x. None if these directions gain nothing."""
        if len(toward.u) > 1 or toward.count < 100 or toward.v.any():
            return None
        theta = np.arctan2(toward.u[0], toward.w[0])
        phase = math.pi * radius * np.ptp(theta)
        count = 8 * math.ceil((phase + 4 * np.cbrt(phase) + 6) / 8)
        if not phase or not 1.5 * count < toward.count < _LARGEST_MATRIX / count:
            return None
        angles, matrix = _interpolation(theta.tobytes(), count)
        nodes = Directions(np.sin(angles), 0 * angles, np.cos(angles))
        return cls(nodes, matrix, (phasors(-middle_x * nodes.u), phasors(middle_x * toward.u)))

    def spread(self, values: Complex, factor: np.ndarray | float = 1.0) -> Complex:
        """From (designs, nodes) to (designs, K), times a factor (K,)."""
        slow = np.ascontiguousarray((values * self._phases[0]).T)
        # The matrix is real, so the two parts of each design are two columns to it.
        spread = (self._matrix.T @ slow.view(float)).view(complex).T
        return np.multiply(spread, self._phases[1] * factor, order="C")


def smooth_units(toward: Directions) -> Real:
    """(2, 3, 1, K): the two polarisations in that plane, which are smooth through broadside."""
    zero = 0 * toward.u
    return np.array([[toward.w, zero, -toward.u], [zero, zero + 1, zero]])


@lru_cache(8)
def _interpolation(angles: bytes, count: int) -> tuple[Real, Real]:
    """Chebyshev nodes (1, count) that span the angles, and the matrix from those to these."""
    theta = np.frombuffer(angles)
    middle, half = (theta.max() + theta.min()) / 2, np.ptp(theta) / 2
    turns = (np.arange(count) + 0.5) * np.pi / count
    apart = (theta - middle) / half - np.cos(turns)[:, None]
    weights = ((-1) ** np.arange(count) * np.sin(turns))[:, None] / np.where(apart, apart, 1e-300)
    return middle + half * np.cos(turns)[None], weights / weights.sum(0)
