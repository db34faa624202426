"""A solved array's fields as functions of (u, v), which is how objectives ask for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from forward_models.fullwave.mesh import Mesh
from forward_models.fullwave.rays import Rays
from forward_models.fullwave.solver import Solution
from forward_models.model import Complex, Real

Field = Callable[[Real, Real], Complex]
"""Takes u and v, each (K,), and returns (K,)."""

_ON_AXIS = (
    1e-6  # the polarisation is undefined along its own axis, where the field is let fall to 0
)
_BLOCK = 4096


def radiated_field(solution: Solution, mesh: Mesh, axis: Real, gap_volts: Complex) -> Field:
    """rE with the magnitude of both polarisations, and the phase of the one along `axis`."""

    def component(unit: Real) -> Field:
        def exact(u: Real, v: Real) -> Complex:
            return solution.radiated(Rays.from_vectors(_directions(u, v), unit), gap_volts)

        return _quickened(exact, mesh, 1 / solution.wavelength_m)

    units = np.eye(3)[np.ptp(mesh.vertices_m, axis=0) > 0]  # no current flows out of a plane
    components = [component(unit) for unit in units]

    def total(u: Real, v: Real) -> Complex:
        toward = _directions(u, v)
        vector = np.stack([each(u, v) for each in components], -1) @ units
        vector -= toward * np.sum(toward * vector, axis=1, keepdims=True)
        return np.linalg.norm(vector, axis=1) * np.exp(1j * np.angle(-vector @ axis))

    return total


def monostatic_field(solution: Solution, mesh: Mesh, axis: Real, load_ohm: Complex) -> Field:
    """The root of the RCS in wavelengths, for a radar whose dipole lies along `axis`."""

    def exact(u: Real, v: Real) -> Complex:
        toward = _directions(u, v)
        across = axis - toward * (toward @ axis)[:, None]  # left unnormalised, to stay smooth
        return solution.scattered(Rays.from_vectors(toward, across), load_ohm=load_ohm)

    scaled = _quickened(exact, mesh, 2 / solution.wavelength_m)

    def normalised(u: Real, v: Real) -> Complex:
        square = np.maximum(1 - (_directions(u, v) @ axis) ** 2, _ON_AXIS)
        return -scaled(u, v) / (square * solution.wavelength_m)

    return normalised


def _directions(u: Real, v: Real) -> Real:
    return np.column_stack([u, v, np.sqrt(np.maximum(1 - u * u - v * v, 0))])


def _quickened(exact: Field, mesh: Mesh, turns_per_m: float) -> Field:
    points = mesh.vertices_m * turns_per_m
    return exact if points[:, 2].any() else _Series(exact, points.min(0)[:2], points.max(0)[:2])


@dataclass(frozen=True, eq=False)
class _Series:
    """The field of a body in the plane z = 0, from the fewest solves that determine it.

    It is a sum of waves exp(j 2 pi (x u + y v)) with (x, y) from `low` to `high`, so its Chebyshev
    series ends, to 1e-10, just past the degree pi (high - low). Finding a pattern's true peaks
    takes some ten times as many samples.
    """

    exact: Field
    low: Real
    high: Real
    _terms: dict[tuple[int, int], Complex] = field(default_factory=dict)

    def __call__(self, u: Real, v: Real) -> Complex:
        phase = math.pi * (self.high - self.low)
        along_u, along_v = np.ceil(phase + 9 * np.cbrt(phase) + 6).astype(int)
        counts = along_u, along_v if v.any() else 1
        if counts not in self._terms:
            if len(u) <= math.prod(counts):
                return self.exact(u, v)
            self._terms[counts] = self._fit(*counts)
        blocks = [slice(start, start + _BLOCK) for start in range(0, len(u), _BLOCK)]
        return np.concatenate(
            [u[:0], *(self._sum(self._terms[counts], u[b], v[b]) for b in blocks)]
        )

    def _carrier(self, u: Real, v: Real) -> Complex:
        x, y = self.low + self.high
        return np.exp(1j * math.pi * (x * u + y * v))

    def _fit(self, *counts: int) -> Complex:
        nodes = [chebpts1(count) for count in counts]
        u, v = (grid.ravel() for grid in np.meshgrid(*nodes, indexing="ij"))
        samples = (self.exact(u, v) / self._carrier(u, v)).reshape(counts)
        by_u, by_v = (chebvander(each, len(each) - 1) for each in nodes)
        # The polynomials are orthogonal over their nodes.
        return (by_u / np.sum(by_u**2, axis=0)).T @ samples @ (by_v / np.sum(by_v**2, axis=0))

    def _sum(self, terms: Complex, u: Real, v: Real) -> Complex:
        by_u, by_v = chebvander(u, terms.shape[0] - 1), chebvander(v, terms.shape[1] - 1)
        return np.sum((by_u @ terms) * by_v, axis=1) * self._carrier(u, v)
