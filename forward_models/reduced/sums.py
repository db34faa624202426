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
