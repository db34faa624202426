"""The coupling between two copies of an element, through a few of the points that sample it.

From where its neighbours stand, the field of each point of an element is a fixed sum of the fields
of a few of them (an interpolative decomposition). With moments m and divergences q moved to those,

    Z(f, f') = (j k eta / 4 pi) sum [m . m' - q q' / k^2] exp(-jkR) / R.

Lengths are in wavelengths.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from forward_models._numerics.compiling import kernel
from forward_models._numerics.phasor import phasor
from forward_models.fullwave.checks import MIRROR
from forward_models.fullwave.expansion import Expansion
from forward_models.model import FREE_SPACE_OHM, Complex, Real
from forward_models.reduced.spacing import Spacing

_PRECISION = 1e-6  # opposed charges nearly cancel, so this is far finer than the blocks need be
_RINGS = (1, 1, 1, 1, 1.03, 1.1, 1.2, 1.5, 2, 4, 20)
_FIRST_WATCHERS = 600


@dataclass(frozen=True, eq=False)
class Skeleton:
    points: Real
    """(points, 3)."""
    strengths: Complex
    """(4, points, currents): each current's moments along x, y and z, then its divergence."""
    ground: bool

    def carrying(self, currents: Complex) -> "Skeleton":
        """The same, for the sums of its currents that the columns give."""
        return Skeleton(self.points, self.strengths @ currents, self.ground)

    def block(self, offset: Real, source: "Skeleton | None" = None) -> Complex:
        """The mutual impedances from the currents of a copy at `offset` (x, y) to its own."""
        there, strengths = self.points + np.append(offset, 0), (source or self).strengths
        direct = green(self.points, there)
        image = green(self.points, there * MIRROR) if self.ground else 0
        potentials = (direct - image) @ strengths
        if self.ground:  # the image of an upright current is not reversed
            potentials[2] = (direct + image) @ strengths[2]
        potentials[3] /= -4 * math.pi**2
        tested = self.strengths.reshape(-1, self.strengths.shape[2]).T
        return 0.5j * FREE_SPACE_OHM * (tested @ potentials.reshape(tested.shape[1], -1))


def skeleton_of(expansion: Expansion, spacing: Spacing) -> Skeleton:
    sources, count = expansion.sources(), _FIRST_WATCHERS
    points = sources.points_wl
    while True:
        watchers = _watchers(points, spacing, expansion.ground, count)
        fields = green(watchers, points)
        kept, sums = _interpolate(fields / np.linalg.norm(fields, axis=1, keepdims=True))
        if 3 * len(kept) <= count or count >= 3 * len(points):
            break
        count *= 2
    parts = [sources.strengths[n * len(points) : (n + 1) * len(points)] for n in range(4)]
    return Skeleton(points[kept], np.array([sums @ part for part in parts]), expansion.ground)


def _watchers(points: Real, spacing: Spacing, ground: bool, count: int) -> Real:
    """Points of the neighbours and their images, with most where they come closest."""
    rng = np.random.default_rng(0)
    offsets = spacing.neighbours(_RINGS, 48)
    toward = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    offsets *= (spacing.held(toward) / spacing.least(toward))[:, None]
    drawn = rng.choice(points, 8 * count) + np.pad(rng.choice(offsets, 8 * count), ((0, 0), (0, 1)))
    if ground:
        drawn[::3] *= MIRROR
    nearness = abs(green(drawn, points[:: max(len(points) // 200, 1)])).max(1) ** 2
    return rng.choice(drawn, count, replace=False, p=nearness / nearness.sum())


def _interpolate(matrix: Complex) -> tuple[list[int], Complex]:
    """Some columns, and the sums of them that give every column, by pivoted Gram-Schmidt."""
    left = np.sum(abs(matrix) ** 2, axis=0)
    floor, most = _PRECISION**2 * left.max(), min(matrix.shape)
    units, rows = np.empty((most, len(matrix)), complex), np.empty((most, len(left)), complex)
    kept: list[int] = []
    while (n := len(kept)) < most and left.max() > floor:
        kept.append(at := int(left.argmax()))
        column = matrix[:, at] - rows[:n, at] @ units[:n]
        column -= (units[:n] @ column.conj()).conj() @ units[:n]  # once more, against rounding
        units[n] = column / np.linalg.norm(column)
        rows[n] = units[n].conj() @ matrix
        left -= abs(rows[n]) ** 2
        left[at] = 0
    return kept, solve_triangular(rows[:n, kept], rows[:n])


@kernel
def green(here: Real, there: Real) -> Complex:
    """(here, there): exp(-jkR) / R."""
    result = np.empty((len(here), len(there)), np.complex128)
    xs, ys, zs = there[:, 0].copy(), there[:, 1].copy(), there[:, 2].copy()
    real, imag = np.empty(len(there)), np.empty(len(there))
    for i in range(len(here)):
        x, y, z = here[i, 0], here[i, 1], here[i, 2]
        for j in range(len(there)):
            r = math.sqrt((xs[j] - x) ** 2 + (ys[j] - y) ** 2 + (zs[j] - z) ** 2)
            cosine, sine = phasor(r)
            real[j], imag[j] = cosine / r, -sine / r
        for j in range(len(there)):
            result[i, j] = complex(real[j], imag[j])
    return result
