"""Sums over the copies of an element, each with the phase of its place. Lengths are in wavelengths.

`shapes` (1 or designs, K, shapes) holds the couplings of a copy at the origin, and `index`
(elements, shapes) says where each shape of each copy stands among the M unknowns.
"""

import math

import numpy as np

from forward_models._numerics.compiling import kernel
from forward_models._numerics.phasor import phasor
from forward_models.fullwave.checks import Indices
from forward_models.model import Complex, Real

_CHUNK = 128  # directions whose sums fit the first-level cache


@kernel
def all_couplings(
    shapes: Complex, x: Real, y: Real, u: Real, v: Real, index: Indices, size: int
) -> Complex:
    """(designs, K, M): the couplings of every copy."""
    couplings = np.zeros((len(x), u.shape[1], size), np.complex128)
    real, imag = np.empty(len(index)), np.empty(len(index))
    for p in range(len(x)):
        row, xs, ys = p % len(u), x[p], y[p]
        for k in range(u.shape[1]):
            along_x, along_y, own, out = (
                u[row, k],
                v[row, k],
                shapes[p % len(shapes), k],
                couplings[p, k],
            )
            for e in range(len(index)):
                real[e], imag[e] = phasor(along_x * xs[e] + along_y * ys[e])
            for e in range(len(index)):
                phase = complex(real[e], imag[e])
                for a in range(len(own)):
                    out[np.uint64(index[e, a])] = phase * own[a]
    return couplings


@kernel
def coupling_gradient(
    shapes: Complex, x: Real, y: Real, u: Real, v: Real, index: Indices, by: Complex
) -> Real:
    """(2, designs, elements): the gradient of Re sum by couplings, in x and in y."""
    gradient = np.zeros((2, len(x), len(index)))
    for p in range(len(x)):
        row = p % len(u)
        for k in range(u.shape[1]):
            own = shapes[p % len(shapes), k]
            for e in range(len(index)):
                total = 0j
                for a in range(len(own)):
                    total += by[p, k, index[e, a]] * own[a]
                cosine, sine = phasor(u[row, k] * x[p, e] + v[row, k] * y[p, e])
                slope = -2 * math.pi * (total.real * sine + total.imag * cosine)
                gradient[0, p, e] += slope * u[row, k]
                gradient[1, p, e] += slope * v[row, k]
    return gradient


@kernel
def total_moment(shapes: Complex, x: Real, y: Real, u: Real, v: Real, current: Complex) -> Complex:
    """(designs, K): the moment of currents (designs, elements, shapes)."""
    count, modes = u.shape[1], shapes.shape[2]
    moment = np.zeros((len(x), count), np.complex128)
    cosines, sines, sums = np.empty(_CHUNK), np.empty(_CHUNK), np.empty((modes, 2, _CHUNK))
    for p in range(len(x)):
        for start in range(0, count, _CHUNK):
            us, vs = u[p % len(u), start : start + _CHUNK], v[p % len(u), start : start + _CHUNK]
            sums[:] = 0.0
            for e in range(x.shape[1]):
                at_x, at_y = x[p, e], y[p, e]
                for k in range(len(us)):
                    cosines[k], sines[k] = phasor(us[k] * at_x + vs[k] * at_y)
                for a in range(modes):
                    real, imag, i = sums[a, 0], sums[a, 1], current[p, e, a]
                    for k in range(len(us)):
                        real[k] += i.real * cosines[k] - i.imag * sines[k]
                        imag[k] += i.real * sines[k] + i.imag * cosines[k]
            for k in range(len(us)):
                for a in range(modes):
                    factor = complex(sums[a, 0, k], sums[a, 1, k])
                    moment[p, start + k] += shapes[p % len(shapes), start + k, a] * factor
    return moment


@kernel
def pair_terms(inverse: Complex, index: Indices, mix: Complex) -> Complex:
    """(designs, L elements, elements): each pair's block, summed with `mix` (L, shapes^2).

    A pair stands once, doubled, in the lower triangle.
    """
    (count, modes), terms = index.shape, len(mix)
    result = np.zeros((len(inverse), terms * count, count), np.complex128)
    real, imag = np.ascontiguousarray(mix.real), np.ascontiguousarray(mix.imag)
    block = np.empty((2, modes * modes))
    for p in range(len(inverse)):
        for i in range(count):
            for j in range(i + 1):
                for a in range(modes):
                    row = inverse[p, index[i, a]]
                    for b in range(modes):
                        value = row[np.uint64(index[j, b])]
                        block[0, a * modes + b], block[1, a * modes + b] = value.real, value.imag
                for n in range(terms):
                    first = second = 0.0
                    for k in range(modes * modes):
                        first += real[n, k] * block[0, k] - imag[n, k] * block[1, k]
                        second += real[n, k] * block[1, k] + imag[n, k] * block[0, k]
                    result[p, n * count + i, j] = complex(first, second) * (1 if i == j else 2)
    return result


@kernel
def pair_echo(pairs: Complex, factors: Complex, alone: Complex, x: Real, u: Real) -> Complex:
    """(designs, K): the sum of factors[n] pairs[n, i, j] e_i e_j, and of alone e_i^2.

    e_i is exp(j 2 pi x_i u), and `pairs` is as `pair_terms` gives it.
    """
    count, size = x.shape[1], len(u)
    echo = np.zeros((len(x), size), np.complex128)
    cosines, sines = np.zeros((count + 3, size)), np.zeros((count + 3, size))
    inner, outer, weights = (
        np.empty((2, size)),
        np.empty((2, size)),
        np.zeros(count + 3, np.complex128),
    )
    for p in range(len(x)):
        for i in range(count):
            at, real, imag = x[p, i], cosines[i], sines[i]
            for k in range(size):
                real[k], imag[k] = phasor(at * u[k])
        for n in range(len(factors) + 1):
            outer[:] = 0.0
            for i in range(count):
                real, imag = inner[0], inner[1]
                if n == len(factors):
                    real, imag = cosines[i], sines[i]
                else:
                    inner[:] = 0.0
                    weights[:count] = pairs[p, n * count + i]
                    for j in range(0, i + 1, 4):  # four at a time, since storing is the slow part
                        a, b, c, d = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
                        c0, c1, c2, c3 = cosines[j], cosines[j + 1], cosines[j + 2], cosines[j + 3]
                        s0, s1, s2, s3 = sines[j], sines[j + 1], sines[j + 2], sines[j + 3]
                        for k in range(size):
                            total = a * complex(c0[k], s0[k]) + b * complex(c1[k], s1[k])
                            total += c * complex(c2[k], s2[k]) + d * complex(c3[k], s3[k])
                            real[k] += total.real
                            imag[k] += total.imag
                c0, s0, first, second = cosines[i], sines[i], outer[0], outer[1]
                for k in range(size):
                    first[k] += real[k] * c0[k] - imag[k] * s0[k]
                    second[k] += real[k] * s0[k] + imag[k] * c0[k]
            factor = alone if n == len(factors) else factors[n]
            for k in range(size):
                echo[p, k] += factor[k] * complex(outer[0, k], outer[1, k])
    return echo
