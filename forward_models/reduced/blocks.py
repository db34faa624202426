"""The mutual impedances of two elements, as a table over their offset. Lengths are in wavelengths.

At distance r and azimuth phi the block is H(t, phi) exp(-jkr) / r, where t = s / (r - start + s)
runs from 1 at the table's start to 0 at infinity. H is analytic in both, so a few rings of samples
fix it for any aperture. Reciprocity gives the half plane y < 0, as the transpose.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import fft

from forward_models._numerics.compiling import inline, kernel
from forward_models._numerics.phasor import phasor
from forward_models.fullwave.checks import Indices
from forward_models.model import Complex, Real
from forward_models.reduced.skeleton import Skeleton
from forward_models.reduced.spacing import Spacing, unit_vectors
from forward_models.reduced.splines import (
    Four,
    chebyshev_nodes,
    chebyshev_terms,
    from_chebyshev,
    from_periodic,
    locate,
)

_INFINITY_WL = 1e6
_MOST_RINGS, _MOST_ANGLES, _MOST_CELLS, _MOST_BYTES = 129, 512, 2048, 2**28
_LINE_CELLS, _FEWEST_CELLS, _FEWEST_AROUND = 128, 32, 128


@dataclass(frozen=True, eq=False)
class Blocks:
    table: Complex
    """(t, phi, shapes^2): spline coefficients. A line has one phi."""
    start: float
    scale: float

    def fill(self, x: Real, y: Real, own: Complex, index: Indices) -> tuple[Complex, Indices]:
        """The matrices (designs, M, M), and the (design, i, j) of pairs too close for the table.

        `index` (elements, shapes) says where each shape of each element stands in the matrix. Any
        places before the first are idle.
        """
        size, idle = index.max() + 1, np.arange(index.min())
        matrix = (np.zeros if len(idle) else np.empty)((len(x), size, size), complex)
        matrix[:, idle, idle] = 1
        close = np.zeros((len(x), len(index), len(index)), bool)
        _fill(self.table.view(float), self.start, self.scale, x, y, own, index, matrix, close)
        return matrix, np.argwhere(close)

    def pull_back(self, x: Real, y: Real, index: Indices, by_matrix: Complex) -> Real:
        """(2, designs, elements): the gradient of Re sum by_matrix Z, but for those close pairs."""
        by_matrix = np.ascontiguousarray(by_matrix, complex)
        return _pull_back(self.table, self.start, self.scale, x, y, index, by_matrix)


def tabulate(
    shapes: Skeleton, spacing: Spacing, error_ohm: Real, report: Callable[[float], None]
) -> Blocks:
    """Samples until the last terms of each series are below `error_ohm`, (shapes, shapes)."""
    start = spacing.table_start_wl
    # A tall element, or one far from its image, has a near field that reaches far.
    z = shapes.points[:, 2]
    height = 2 * z.max() if shapes.ground else np.ptp(z)
    scale = max(math.sqrt(start * (start - spacing.size_wl)), start / 3, float(height) / 3)
    rings: dict[float, Complex] = {}

    def settled(tail: Complex) -> bool:
        return bool((abs(tail) < error_ohm * start).all())

    def ring(t: float) -> Complex:
        """H at even angles round the whole circle."""
        r = start - scale + scale / max(t, scale / _INFINITY_WL)

        def at(turns: Real) -> Complex:
            blocks = np.array([shapes.block(r * u) for u in unit_vectors(2 * np.pi * turns)])
            return blocks * r * np.exp(2j * np.pi * r)

        if not spacing.planar:
            return at(np.zeros(1))
        half = at(np.arange(8) / 16)
        while True:
            whole, count = np.concatenate([half, half.swapaxes(1, 2)]), len(half)
            tail = fft(whole, axis=0, norm="forward")[count - 2 : count + 3]
            if settled(tail) or 2 * count >= _MOST_ANGLES:
                return whole
            between = at((np.arange(count) + 0.5) / (2 * count))
            half = np.stack([half, between], 1).reshape(2 * count, *half.shape[1:])

    count = 9
    while True:
        nodes = chebyshev_nodes(count).round(13).tolist()
        for t in nodes:
            if t not in rings:
                rings[t] = ring(t)
                report(len(rings) / max(count, 17))
        samples = np.array([rings[t] for t in nodes]) if not spacing.planar else None
        if samples is None:
            around = max(_FEWEST_AROUND, *map(len, rings.values()))
            samples = np.array([from_periodic(rings[t], around, around // 2, 0) for t in nodes])
        if settled(chebyshev_terms(samples)[-2:]) or count >= _MOST_RINGS:
            break
        count = 2 * count - 1
    cells = _FEWEST_CELLS if spacing.planar else _LINE_CELLS
    while True:
        table, error = from_chebyshev(samples, cells)
        if settled(error) or cells >= _MOST_CELLS or 2 * table.nbytes > _MOST_BYTES:
            break
        cells *= 2
    return Blocks(np.ascontiguousarray(table.reshape(*table.shape[:2], -1)), start, scale)


@inline
def _ordered(x: Real, y: Real, i: int, j: int) -> tuple[int, int, float, float]:
    """The pair in the order that the table holds, and the second's offset from the first."""
    dx, dy = x[j] - x[i], y[j] - y[i]
    return (j, i, -dx, abs(dy)) if dy < 0 or (dy == 0 and dx < 0) else (i, j, dx, abs(dy))


@inline
def _around(dx: float, dy: float, size: int) -> tuple[int, Four, Four]:
    if size == 1:
        return 0, (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0)
    return locate(math.atan2(dy, dx) / math.pi * (size - 3), size - 3)


@kernel
def _fill(
    table: Real,
    start: float,
    scale: float,
    x: Real,
    y: Real,
    own: Complex,
    index: Indices,
    matrix: Complex,
    close: np.ndarray,
) -> None:
    count, shapes = index.shape
    cells, block = len(table) - 3, np.empty(table.shape[2])
    for p in range(len(x)):
        z = matrix[p]
        for first in range(count):
            for a in range(shapes):
                for b in range(shapes):
                    z[index[first, a], index[first, b]] = own[a, b]
            for second in range(first):
                i, j, dx, dy = _ordered(x[p], y[p], first, second)
                r = math.sqrt(dx * dx + dy * dy)
                if r < start * (1 - 1e-9):
                    close[p, i, j] = True
                    continue
                row, out, _ = locate(cells * scale / (r - start + scale), cells)
                column, side, _ = _around(dx, dy, table.shape[1])
                block[:] = 0.0
                for n in range(min(4, table.shape[1])):
                    t0, t1 = table[row, column + n], table[row + 1, column + n]
                    t2, t3 = table[row + 2, column + n], table[row + 3, column + n]
                    weight = side[n]
                    for k in range(len(block)):
                        along = out[0] * t0[k] + out[1] * t1[k] + out[2] * t2[k] + out[3] * t3[k]
                        block[k] += weight * along
                cosine, sine = phasor(r)
                carrier = complex(cosine / r, -sine / r)
                for a in range(shapes):
                    for b in range(shapes):
                        k = 2 * (a * shapes + b)
                        value = carrier * complex(block[k], block[k + 1])
                        z[index[i, a], index[j, b]] = z[index[j, b], index[i, a]] = value


@kernel
def _pull_back(
    table: Complex, start: float, scale: float, x: Real, y: Real, index: Indices, by: Complex
) -> Real:
    count, shapes = index.shape
    cells, pair = len(table) - 3, np.empty(table.shape[2], np.complex128)
    gradient = np.zeros((2, len(x), count))
    for p in range(len(x)):
        for first in range(count):
            for second in range(first):
                i, j, dx, dy = _ordered(x[p], y[p], first, second)
                r = math.sqrt(dx * dx + dy * dy)
                if r < start * (1 - 1e-9):
                    continue
                for a in range(shapes):
                    for b in range(shapes):
                        here, there = index[i, a], index[j, b]
                        pair[a * shapes + b] = by[p, here, there] + by[p, there, here]
                t = scale / (r - start + scale)
                row, out, out_slopes = locate(cells * t, cells)
                column, side, side_slopes = _around(dx, dy, table.shape[1])
                value = by_t = by_phi = 0j
                for m in range(4):
                    for n in range(min(4, table.shape[1])):
                        terms, total = table[row + m, column + n], 0j
                        for k in range(len(pair)):
                            total += pair[k] * terms[k]
                        value += out[m] * side[n] * total
                        by_t += out_slopes[m] * side[n] * total
                        by_phi += out[m] * side_slopes[n] * total
                cosine, sine = phasor(r)
                carrier = complex(cosine / r, -sine / r)
                radial = -by_t * (cells * t * t / scale) - value * complex(1 / r, 2 * math.pi)
                outward = (carrier * radial).real / r
                turning = (carrier * by_phi).real * (table.shape[1] - 3) / (math.pi * r * r)
                for axis, slope in enumerate(
                    (outward * dx - turning * dy, outward * dy + turning * dx)
                ):
                    gradient[axis, p, j] += slope
                    gradient[axis, p, i] -= slope
    return gradient
