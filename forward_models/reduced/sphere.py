"""Far fields of one element, as tables over the sphere. Lengths are in wavelengths."""

import math
from collections.abc import Callable

import numpy as np

from forward_models._numerics.compiling import kernel
from forward_models.directions import Directions
from forward_models.fullwave.expansion import Expansion
from forward_models.model import Complex, Real
from forward_models.reduced.splines import from_periodic, locate

_CELLS_A_TURN = 24  # of the fastest phase: a cubic spline is then right to 1e-5
_BLOCK = 256


def centre_of(points: Real, ground: bool) -> Real:
    """Phases are referred to here, where they turn most slowly."""
    return (points.min(0) + points.max(0)) / 2 * [1, 1, not ground]


def tabulate(
    expansion: Expansion, values: Callable[[Complex], Complex], passes: int = 1
) -> Complex:
    """(theta, phi, parts, S): the spline of `values`, about the element's centre.

    `values` takes the couplings (rays, 3, unknowns) to fields along x, y and z, and returns
    (rays, parts, S). It is linear in them, or for two `passes` quadratic.
    """
    points = expansion.sources().points_wl
    centre = centre_of(points, expansion.ground)
    points = points - centre
    reaches = [2 * math.pi * passes * np.linalg.norm(points[:, :n], axis=1).max() for n in (3, 2)]
    # The Fourier series of exp(j h cos a) ends, to 1e-7, just past the harmonic h.
    down, around = (2 * math.ceil(h + 5 * np.cbrt(h) + 3) for h in reaches)
    theta, phi = np.arange(down // 2 + 1) * 360 / down, np.arange(around) * 360 / around
    toward = Directions.from_angles(theta[:, None], phi).vectors[:, 0].T
    parts = []
    for start in range(0, len(toward), _BLOCK):
        some = toward[start : start + _BLOCK]
        vectors = np.stack(np.broadcast_arrays(some[:, None], np.eye(3)), 2)
        couplings = expansion.couplings(vectors).reshape(len(some), 3, -1)
        parts.append(values(couplings * np.exp(-2j * np.pi * some @ centre)[:, None, None]))
    half = np.concatenate(parts).reshape(len(theta), around, *parts[0].shape[1:])
    samples = np.concatenate([half, np.roll(half[-2:0:-1], around // 2, axis=1)])
    rows, columns = (2 * math.ceil(_CELLS_A_TURN * (h + 1.5) / 2) for h in reaches)
    table = from_periodic(from_periodic(samples, rows, rows // 2, 0), columns, columns, 1)
    return np.ascontiguousarray(table)


def look_up(table: Complex, toward: Directions, weights: np.ndarray) -> Complex:
    """(1 or designs, K, S): the sum of the table's parts, with weights (parts, 1 or designs, K)."""
    u, v, w = (np.broadcast_to(c, weights.shape[1:]).ravel() for c in toward.contiguous)
    flat = np.ascontiguousarray(weights.reshape(len(weights), -1).T, complex)
    values = _look_up(table.view(float), u.copy(), v.copy(), w.copy(), flat)
    return values.reshape(*weights.shape[1:], table.shape[3])


@kernel
def _look_up(table: Real, u: Real, v: Real, w: Real, weights: Complex) -> Complex:
    rows, columns, parts, size = len(table) - 3, table.shape[1] - 3, table.shape[2], table.shape[3]
    values, part = np.zeros((len(u), size // 2), np.complex128), np.empty(size)
    for k in range(len(u)):
        theta = math.atan2(math.sqrt(u[k] ** 2 + v[k] ** 2), w[k])
        row, down, _ = locate(theta / math.pi * rows, rows)
        column, side, _ = locate(math.atan2(v[k], u[k]) / (2 * math.pi) % 1.0 * columns, columns)
        for c in range(parts):
            if weights[k, c] == 0:
                continue
            part[:] = 0.0
            for m in range(4):
                t0, t1 = table[row + m, column, c], table[row + m, column + 1, c]
                t2, t3 = table[row + m, column + 2, c], table[row + m, column + 3, c]
                weight = down[m]
                for s in range(size):
                    along = side[0] * t0[s] + side[1] * t1[s] + side[2] * t2[s] + side[3] * t3[s]
                    part[s] += weight * along
            for s in range(size // 2):
                values[k, s] += weights[k, c] * complex(part[2 * s], part[2 * s + 1])
    return values
