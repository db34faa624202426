"""Where one element may stand, seen from another. Lengths are in wavelengths."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from forward_models._numerics.lazy import lazy
from forward_models.fullwave.elements import Element
from forward_models.fullwave.wires import Wires
from forward_models.model import Real

CLEARANCE_WL = 0.02
"""The least room between two outlines. Closer, the points that stand for a current would show."""

_SLACK = 0.9  # the tables hold this share of the least gap, so that errors of position can be tried


@dataclass(frozen=True, eq=False)
class Outline:
    """The offsets at which two copies of an element, seen from above, are too close."""

    hull: ConvexHull

    @classmethod
    def of(cls, element: Element, wavelength_m: float, clearance_wl: float) -> "Outline":
        thickness = 2 * element.radius_m.max() / wavelength_m if isinstance(element, Wires) else 0
        ring = unit_vectors(np.arange(32) * np.pi / 16)
        padded = _sums(
            element.vertices_m[:, :2] / wavelength_m, ring * (clearance_wl + thickness) / 2
        )
        return cls(ConvexHull(_sums(padded, -padded)))

    def reach(self, toward: Real) -> Real:
        """The least distance between centres along each of the unit vectors (..., 2)."""
        normals, offsets = self.hull.equations[:, :2], -self.hull.equations[:, 2]
        return 1 / (toward @ normals.T / offsets).max(-1)

    @property
    def widest(self) -> float:
        return float(np.linalg.norm(self.hull.points, axis=1).max())

    @property
    def narrowest(self) -> float:
        return float(-self.hull.equations[:, 2].max())


@dataclass(frozen=True, eq=False)
class Spacing:
    """The offsets that a reduced model holds: along x, or anywhere in the plane."""

    outline: Outline
    min_gap_wl: float
    planar: bool

    def least(self, toward: Real) -> Real:
        """The closest that the shapes are made for, along each unit vector."""
        return np.maximum(self.outline.reach(toward), self.min_gap_wl)

    def held(self, toward: Real) -> Real:
        return np.maximum(self.outline.reach(toward), _SLACK * self.min_gap_wl)

    @lazy
    def size_wl(self) -> float:
        """The distance beyond which two elements are clear of each other in every direction."""
        return self.outline.widest if self.planar else float(self.outline.reach(np.eye(2)[0]))

    @property
    def table_start_wl(self) -> float:
        """On a plane, a long element may have neighbours closer than this, beside it."""
        return max(self.size_wl, _SLACK * self.min_gap_wl)

    def too_close(self, x: Real, y: Real) -> tuple[int, int, Real] | None:
        """The closest pair in any design that is not held, and its offset."""
        start = self.table_start_wl * (1 - 1e-9)
        if not self.planar and np.diff(np.sort(x)).min(initial=np.inf) >= start:
            return None
        for points in np.stack([x, y], -1):
            pairs = KDTree(points).query_pairs(start, output_type="ndarray")
            offsets = points[pairs[:, 1]] - points[pairs[:, 0]]
            held = self.held(unit_vectors(np.arctan2(offsets[:, 1], offsets[:, 0])))
            if (shares := np.linalg.norm(offsets, axis=1) / held).min(initial=1) < 1 - 1e-9:
                return *pairs[shares.argmin()].tolist(), offsets[shares.argmin()]
        return None

    def neighbours(self, scales: tuple[float, ...], around: int) -> Real:
        """(offsets, 2): rings at these multiples of the least distance."""
        angles = [
            (np.arange(around) + ring % 2 / 2) * 2 * np.pi / around if self.planar else [0, np.pi]
            for ring in range(len(scales))
        ]
        toward = unit_vectors(np.array(angles))
        return (toward * (self.least(toward) * np.c_[list(scales)])[..., None]).reshape(-1, 2)


def unit_vectors(angles: Real) -> Real:
    return np.stack([np.cos(angles), np.sin(angles)], -1)


def _sums(first: Real, second: Real) -> Real:
    """The corners of the hull of every sum of a point from each."""
    points = (np.unique(first, axis=0)[:, None] + second).reshape(-1, 2)
    return points[ConvexHull(points).vertices]
