"""The impedances between the current shapes of different wires, and their gradients.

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
def _project(weights: Real, count: int, work: Real, partial: Real, block: Real) -> None:
    """`block` (2, 2, shapes, shapes) gets W G W^T and W' G W'^T, each as its two parts."""
    shapes = weights.shape[1]
    for s in range(shapes):
        for q in range(count):
            a = b = c = d = 0.0
            for r in range(count):
                at = np.uint64(q * count + r)
                a += weights[0, s, r] * work[2, at]
                b += weights[0, s, r] * work[3, at]
                c += weights[1, s, r] * work[2, at]
                d += weights[1, s, r] * work[3, at]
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
    x: Real, y: Real, z: Real, length: Real, ground: bool, own: Complex, nodes: Real, weights: Real
) -> Complex:
    """(designs, shapes N, shapes N). `own` is (designs, N, shapes, shapes)."""
    count, shapes = x.shape[1], weights.shape[2]
    matrix = np.empty((len(x), shapes * count, shapes * count), np.complex128)
    work, partial = np.empty((4, _MOST * _MOST)), np.empty((4, _MOST))
    block = np.empty((2, 2, shapes, shapes))
    for p in range(len(x)):
        for m in range(count):
            for s in range(shapes):
                for t in range(shapes):
                    matrix[p, s * count + m, t * count + m] = own[p, m, s, t]
            for image in range(1 + ground):
                for n in range(m + image):
                    d = across(x[p, m] - x[p, n], z[p, m] + (2 * image - 1) * z[p, n])
                    pair = d, y[p, m] - y[p, n], length[p, m] / 2, length[p, n] / 2
                    rule = _rule(*pair)
                    _sample(*pair, nodes[rule], NODE_COUNTS[rule], work)
                    _project(weights[rule], NODE_COUNTS[rule], work, partial, block)
                    of_currents = 30 * _K * pair[2] * pair[3]
                    for s in range(shapes):
                        for t in range(shapes if n < m else s + 1):
                            real = of_currents * block[0, 0, s, t] - 30 / _K * block[1, 0, s, t]
                            imag = of_currents * block[0, 1, s, t] - 30 / _K * block[1, 1, s, t]
                            i, j, ohm = s * count + m, t * count + n, complex(-imag, real)
                            ohm = matrix[p, i, j] - ohm if image else ohm
                            matrix[p, i, j] = matrix[p, j, i] = ohm
    return matrix


@inline
def _spread(weights: Real, count: int, by_block: Real, partial: Real, by_green: Real) -> None:
    """The reverse of `_project`, from (2, shapes, shapes) to (2, 2, nodes^2)."""
    shapes = weights.shape[1]
    for kind in range(2):
        for part in range(2):
            total = by_green[kind, part]
            total[: count * count] = 0.0
            for s in range(shapes):
                partial[:count] = 0.0
                for t in range(shapes):
                    for r in range(count):
                        partial[r] += by_block[part, s, t] * weights[kind, t, r]
                for q in range(count):
                    for r in range(count):
                        total[np.uint64(q * count + r)] += weights[kind, s, q] * partial[r]


@kernel
def pull_back(
    x: Real,
    y: Real,
    z: Real,
    length: Real,
    ground: bool,
    nodes: Real,
    weights: Real,
    by_matrix: Complex,
) -> Real:
    """The gradients in x, y, z and length of Re sum by_matrix Z, less the wires' own blocks."""
    count, shapes = x.shape[1], weights.shape[2]
    by = np.zeros((4, *x.shape))
    work, partial = np.empty((4, _MOST * _MOST)), np.empty(_MOST)
    by_block, by_green = np.empty((2, shapes, shapes)), np.empty((2, 2, _MOST * _MOST))
    for p in range(len(x)):
        for m in range(count):
            for image in range(1 + ground):
                mirror = 1 - 2 * image
                for n in range(m + image):
                    for s in range(shapes):
                        for t in range(shapes):
                            i, j = s * count + m, t * count + n
                            b = by_matrix[p, i, j] + (by_matrix[p, j, i] if n < m else 0j)
                            by_block[0, s, t] = -30 * mirror * b.imag
                            by_block[1, s, t] = 30 * mirror * b.real
                    dx, dz = x[p, m] - x[p, n], z[p, m] - mirror * z[p, n]
                    half1, half2 = length[p, m] / 2, length[p, n] / 2
                    pair = across(dx, dz), y[p, m] - y[p, n], half1, half2
                    rule = _rule(*pair)
                    t_at, size = nodes[rule], NODE_COUNTS[rule]
                    _sample(*pair, t_at, size, work)
                    _spread(weights[rule], size, by_block, partial, by_green)
                    # dG/dR = -(jk + 1/R) G, and R moves by each offset over R.
                    outward = along = by_first = by_second = stretched = 0.0
                    for q in range(size):
                        for r in range(size):
                            k = np.uint64(q * size + r)
                            green = complex(work[2, k], work[3, k])
                            currents = complex(by_green[0, 0, k], by_green[0, 1, k]) * green
                            charges = complex(by_green[1, 0, k], by_green[1, 1, k]) * green
                            real = _K * half1 * half2 * currents.real - charges.real / _K
                            imag = _K * half1 * half2 * currents.imag - charges.imag / _K
                            pull = (_K * imag - real * work[1, k]) * work[1, k]
                            outward += pull
                            along += pull * work[0, k]
                            by_first += pull * work[0, k] * t_at[q]
                            by_second -= pull * work[0, k] * t_at[r]
                            stretched += _K * currents.real
                    by[0, p, m] += outward * dx
                    by[0, p, n] -= outward * dx
                    by[1, p, m] += along
                    by[1, p, n] -= along
                    by[2, p, m] += outward * dz
                    by[2, p, n] -= outward * dz * mirror
                    by[3, p, m] += (by_first + stretched * half2) / 2
                    by[3, p, n] += (by_second + stretched * half1) / 2
    return by
