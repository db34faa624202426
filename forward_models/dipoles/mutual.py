"""The impedances between the current shapes of different wires, and their derivatives.

Between two wires, G is sampled at the nodes of one of `Shapes.rules`, and the equation of
`shapes.py` becomes  Z = j 30 [k h1 h2 W G W^T - W' G W'^T / k].
Positions and lengths are (designs, N). With `ground`, z is the height above one.
"""

import math

import numpy as np

from forward_models._numerics.compiling import inline, kernel
from forward_models._numerics.phasor import phasor
from forward_models.dipoles.impedance import across
from forward_models.dipoles.shapes import NODE_COUNTS
from forward_models.model import Complex, Real

_K = 2 * math.pi
_MOST = NODE_COUNTS[-1]

VALUE, BY_X, BY_Y, BY_Z, BY_LENGTH = range(5)


@inline
def _rule(distance: float, stagger: float, half1: float, half2: float) -> int:
    """G's polynomials converge as rho^-nodes, where rho is set by its nearest singularity."""
    longer = max(half1, half2)
    gap = math.sqrt(distance**2 + max(abs(stagger) - half1 - half2, 0.0) ** 2) / longer
    wanted = _K * longer + 5.5
    if gap < 1:
        wanted = max(wanted, 7 / math.log(gap + math.sqrt(1 + gap * gap)))
    rule = 0
    while NODE_COUNTS[rule] < wanted and rule < len(NODE_COUNTS) - 1:
        rule += 1
    return rule


@inline
def _sample(
    distance: float, stagger: float, half1: float, half2: float, t: Real, count: int, work: Real
) -> None:
    """Rows of `work`, each flat in the two nodes: the offset along y, 1 / R, and G's two parts."""
    offset, inverse, real, imag = work[0], work[1], work[2], work[3]
    for q in range(count):
        for r in range(count):
            offset[np.uint64(q * count + r)] = stagger + half1 * t[q] - half2 * t[r]
    for k in range(count * count):
        apart = math.sqrt(distance * distance + offset[k] * offset[k])
        cosine, sine = phasor(apart)
        inverse[k] = 1 / apart
        real[k], imag[k] = cosine / apart, -sine / apart


@inline
def _differentiate(
    lever: float, wanted: int, half1: float, t: Real, count: int, work: Real
) -> None:
    """G's derivative in one coordinate of the first wire: dG/dR = -(jk + 1/R) G, and R moves by
    `lever` / R. Rows 2 and 3 get it for the currents, whose term grows with h1 too; 4 and 5 for
    the charges."""
    stretch = 1 / (2 * half1) if wanted == BY_LENGTH else 0.0
    for q in range(count):
        along = 1.0 if wanted == BY_Y else t[q] / 2 if wanted == BY_LENGTH else 0.0
        for r in range(count):
            k = np.uint64(q * count + r)
            move, real, imag = (lever + along * work[0, k]) * work[1, k], work[2, k], work[3, k]
            work[4, k] = move * (_K * imag - real * work[1, k])
            work[5, k] = -move * (_K * real + imag * work[1, k])
            work[2, k], work[3, k] = work[4, k] + stretch * real, work[5, k] + stretch * imag


@inline
def _project(
    weights: Real, count: int, work: Real, charges: int, partial: Real, block: Real
) -> None:
    """`block` (2, 2, shapes, shapes) gets W G W^T and W' G W'^T, each as its two parts.

    The G of the second begins at the row `charges`.
    """
    shapes = weights.shape[1]
    for s in range(shapes):
        for q in range(count):
            a = b = c = d = 0.0
            for r in range(count):
                at = np.uint64(q * count + r)
                a += weights[0, s, r] * work[2, at]
                b += weights[0, s, r] * work[3, at]
                c += weights[1, s, r] * work[charges, at]
                d += weights[1, s, r] * work[charges + 1, at]
            partial[0, q], partial[1, q], partial[2, q], partial[3, q] = a, b, c, d
        for first in range(shapes):
            a = b = c = d = 0.0
            for q in range(count):
                a += weights[0, first, q] * partial[0, q]
                b += weights[0, first, q] * partial[1, q]
                c += weights[1, first, q] * partial[2, q]
                d += weights[1, first, q] * partial[3, q]
            block[0, 0, first, s], block[0, 1, first, s] = a, b
            block[1, 0, first, s], block[1, 1, first, s] = c, d


@kernel
def fill(
    x: Real, y: Real, z: Real, length: Real, ground: bool, nodes: Real, weights: Real, wanted: int
) -> Complex:
    """Z, (designs, shapes N, shapes N), less each wire's block with itself.

    Or, as `wanted`, each entry's derivative in a coordinate of the wire of its row.
    """
    count, shapes = x.shape[1], weights.shape[2]
    matrix = np.zeros((len(x), shapes * count, shapes * count), np.complex128)
    work, partial = np.empty((6, _MOST * _MOST)), np.empty((4, _MOST))
    block = np.empty((2, 2, shapes, shapes))
    for p in range(len(x)):
        for m in range(count):
            for image in range(1 + ground):
                mirror = 1 - 2 * image
                # What the other wire's row gets, for the same work. A length has no such symmetry.
                opposite = (
                    0 if wanted == BY_LENGTH else -mirror if wanted == BY_Z else -1 if wanted else 1
                )
                for n in range(m + 1 if opposite else count):
                    if n == m and not image:
                        continue
                    dx, dz = x[p, m] - x[p, n], z[p, m] - mirror * z[p, n]
                    pair = across(dx, dz), y[p, m] - y[p, n], length[p, m] / 2, length[p, n] / 2
                    rule = _rule(*pair)
                    t_at, size = nodes[rule], NODE_COUNTS[rule]
                    _sample(*pair, t_at, size, work)
                    if wanted != VALUE:
                        lever = dx if wanted == BY_X else dz if wanted == BY_Z else 0.0
                        _differentiate(lever, wanted, pair[2], t_at, size, work)
                    _project(weights[rule], size, work, 2 if wanted == VALUE else 4, partial, block)
                    of_currents = _K * pair[2] * pair[3]
                    for s in range(shapes):
                        for t in range(shapes):
                            real = of_currents * block[0, 0, s, t] - block[1, 0, s, t] / _K
                            imag = of_currents * block[0, 1, s, t] - block[1, 1, s, t] / _K
                            i, j = s * count + m, t * count + n
                            ohm = complex(-30 * mirror * imag, 30 * mirror * real)
                            matrix[p, i, j] += ohm
                            if n < m:
                                matrix[p, j, i] += opposite * ohm
    return matrix


@kernel
def by_wire(by_matrix: Complex, slope: Complex, count: int) -> Real:
    """(designs, N): the gradient of Re sum by_matrix Z, from the derivatives that `fill` gives."""
    gradient = np.zeros((len(slope), count))
    for p in range(len(slope)):
        for i in range(slope.shape[1]):
            total = 0.0
            for j in range(slope.shape[1]):
                total += ((by_matrix[p, i, j] + by_matrix[p, j, i]) * slope[p, i, j]).real
            gradient[p, i % count] += total
    return gradient
