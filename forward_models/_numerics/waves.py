"""Sums of plane waves, sum_n a_n exp(j 2 pi (x_n u + y_n v + z_n w)), anywhere or on a grid.

On a uniform grid the sum is a non-uniform FFT: each wave is spread over a few cells of a fine
lattice, the lattice is transformed, and the spreading kernel's own transform is divided out
(Barnett, Magland and af Klinteberg's exponential-of-semicircle kernel). A monostatic pattern of
coupled elements has N (N + 1) / 2 waves, so this turns its N^2 an angle into N^2 in all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import fft

from forward_models._numerics.compiling import inline, kernel
from forward_models._numerics.phasor import phasor
from forward_models.model import Complex, Real

DB_PER_NEPER = 20 / math.log(10)

_CELLS_PER_WL = 4  # twice what |u| <= 1 needs
_DEGREE = 11
# Each tap buys a digit. Many waves come from an RCS, which has no deep side lobes to resolve.
_TAPS_FOR_FEW_WAVES, _TAPS_FOR_MANY_WAVES = 12, 8


@dataclass(frozen=True, eq=False)
class Waves:
    """A pattern written as the sum of weight exp(j 2 pi (x u + y v)), each (designs, waves)."""

    weight: Complex
    x_wl: Real
    y_wl: Real | None = None
    envelope: Callable[[Real, Real], np.ndarray] | None = None
    """A factor of (u, v) that all the waves share."""


@inline
def level_slope(field: complex) -> complex:
    """s such that the level in dB changes by Re(s d field)."""
    return field.conjugate() * (DB_PER_NEPER / (field.real**2 + field.imag**2 + 1e-300))


def level_slopes(field: Complex) -> Complex:
    """`level_slope` of each in an array."""
    return level_slope.py_func(field)  # type: ignore[attr-defined]


@kernel
def sum_waves(weight: Complex, x: Real, y: Real, z: Real, u: Real, v: Real, w: Real) -> Complex:
    """The sums, (designs, K), of waves (designs, N) in directions (1 or designs, K)."""
    total = np.empty((len(x), u.shape[1]), np.complex128)
    real, imag = np.empty(u.shape[1]), np.empty(u.shape[1])
    for p in range(len(x)):
        row_u, row_v, row_w = u[p % len(u)], v[p % len(u)], w[p % len(u)]
        real[:] = imag[:] = 0.0
        for n in range(x.shape[1]):
            a, at_x, at_y, at_z = weight[p, n], x[p, n], y[p, n], z[p, n]
            for k in range(len(real)):
                cosine, sine = phasor(at_x * row_u[k] + at_y * row_v[k] + at_z * row_w[k])
                real[k] += a.real * cosine - a.imag * sine
                imag[k] += a.real * sine + a.imag * cosine
        for k in range(len(real)):
            total[p, k] = complex(real[k], imag[k])
    return total


@kernel
def level_gradient(
    weight: Complex, x: Real, y: Real, z: Real, u: Real, v: Real, w: Real, share: Real
) -> tuple[Complex, Real, Real, Real]:
    """For L = sum_k share_k level_k in dB: b in dL = Re(b d weight), and those in x, y and z."""
    count = x.shape[1]
    by_weight = np.zeros_like(weight)
    by_x, by_y, by_z = np.zeros_like(x), np.zeros_like(x), np.zeros_like(x)
    real, imag = np.empty(count), np.empty(count)
    for p in range(len(x)):
        for k in range(u.shape[1]):
            if share[p, k] == 0:
                continue
            for n in range(count):
                real[n], imag[n] = phasor(x[p, n] * u[p, k] + y[p, n] * v[p, k] + z[p, n] * w[p, k])
            field = 0j
            for n in range(count):
                field += weight[p, n] * complex(real[n], imag[n])
            scale = share[p, k] * level_slope(field)
            for n in range(count):
                b = scale * complex(real[n], imag[n])
                turn = -2 * math.pi * (b * weight[p, n]).imag
                by_weight[p, n] += b
                by_x[p, n] += turn * u[p, k]
                by_y[p, n] += turn * v[p, k]
                by_z[p, n] += turn * w[p, k]
    return by_weight, by_x, by_y, by_z


def grid_steps(span_wl: float, per_lobe: int) -> int:
    """Steps from u = 0 to u = 1 that put `per_lobe` samples on a lobe 1 / `span_wl` wide."""
    return _fast_length(math.ceil(per_lobe * max(span_wl, 4.0) - 1e-6))


@cache
def _fast_length(least: int) -> int:
    return fft.next_fast_len(least, real=True)


def sample_line(waves: Waves, steps: int, margin: int) -> Complex:
    """The sums at u = k / steps for |k| <= steps + margin, each about its own centre."""
    weight, x = waves.weight, waves.x_wl
    size = _CELLS_PER_WL * steps
    taps = _TAPS_FOR_FEW_WAVES if x.shape[1] < steps else _TAPS_FOR_MANY_WAVES
    lattice = np.zeros((len(x), size), complex)
    _spread_line(weight, x, _tap_polynomials(taps), lattice)
    spectrum = fft.ifft(lattice, norm="forward", overwrite_x=True)
    return _unwrap(spectrum, _correction(taps, steps, margin))


def sample_plane(waves: Waves, steps: tuple[int, int], margin: int) -> Complex:
    """As `sample_line`, shaped (designs, u, v)."""
    weight, x, y = waves.weight, waves.x_wl, waves.y_wl
    assert y is not None
    taps = _TAPS_FOR_MANY_WAVES
    cells = [math.ceil(_CELLS_PER_WL * np.ptp(a, 1).max()) + 2 * taps for a in (x, y)]
    field = np.zeros((len(x), *cells), complex)
    _spread_plane(weight, x, y, _tap_polynomials(taps), field)
    for count in steps:  # each pass transforms the first axis and moves it last
        block = field.transpose(0, 2, 1)
        middle = block.shape[2] // 2
        lattice = np.zeros((*block.shape[:2], _CELLS_PER_WL * count), complex)
        lattice[..., : block.shape[2] - middle] = block[..., middle:]
        lattice[..., -middle:] = block[..., :middle]
        spectrum = fft.ifft(lattice.reshape(-1, lattice.shape[2]), norm="forward", overwrite_x=True)
        field = _unwrap(spectrum, _correction(taps, count, margin)).reshape(*block.shape[:2], -1)
    return field


def _spreading_kernel(cells: Real, taps: int) -> Real:
    return np.exp(2.3 * taps * (np.sqrt(1 - (2 * cells / taps) ** 2) - 1))


@cache
def _tap_polynomials(taps: int) -> Real:
    """(taps, degree + 1): each tap's weight against the wave's place in its cell, from -1 to 1."""
    place = chebyshev.chebpts1(_DEGREE + 1)
    weights = _spreading_kernel(np.arange(taps) - (taps - 1) / 2 - place[:, None] / 2, taps)
    return np.array(
        [chebyshev.cheb2poly(row) for row in chebyshev.chebfit(place, weights, _DEGREE).T]
    )


@lru_cache(maxsize=64)
def _correction(taps: int, steps: int, margin: int) -> Real:
    """One over the spreading kernel's transform, at each sample."""
    nodes, weights = legendre.leggauss(4 * taps)
    cells = nodes * taps / 2
    turns = np.arange(-steps - margin, steps + margin + 1) / (_CELLS_PER_WL * steps)
    transform = np.cos(2 * np.pi * np.outer(turns, cells)) @ (
        weights * _spreading_kernel(cells, taps)
    )
    return 2 / (taps * transform)


@kernel
def _place(x: Real, polynomials: Real, first: np.ndarray, shares: Real) -> None:
    """Each wave's first cell, counted from the centre, and its share (taps, waves) of each."""
    taps = len(polynomials)
    low = high = x[0]
    for k in range(len(x)):
        low, high = min(low, x[k]), max(high, x[k])
    place = np.empty(len(x))
    for k in range(len(x)):
        cells = (x[k] - (low + high) / 2) * _CELLS_PER_WL
        whole = np.floor(cells)
        first[k] = np.int32(whole) - (taps // 2 - 1)
        place[k] = 2 * (cells - whole) - 1
    for tap in range(taps // 2):  # mirror taps share their even and odd parts
        c = polynomials[tap]
        c0, c1, c2, c3, c4, c5 = c[0], c[1], c[2], c[3], c[4], c[5]
        c6, c7, c8, c9, c10, c11 = c[6], c[7], c[8], c[9], c[10], c[11]
        left, right = shares[tap], shares[taps - 1 - tap]
        for k in range(len(x)):
            z = place[k] * place[k]
            even = c0 + z * (c2 + z * (c4 + z * (c6 + z * (c8 + z * c10))))
            odd = place[k] * (c1 + z * (c3 + z * (c5 + z * (c7 + z * (c9 + z * c11)))))
            left[k], right[k] = even + odd, even - odd


@kernel
def _spread_line(weight: Complex, x: Real, polynomials: Real, lattice: Complex) -> None:
    taps, size = len(polynomials), lattice.shape[1]
    first, shares = np.empty(x.shape[1], np.int32), np.empty((taps, x.shape[1]))
    for p in range(len(x)):
        _place(x[p], polynomials, first, shares)
        for tap in range(taps):
            for k in range(x.shape[1]):
                w, share, cell = weight[p, k], shares[tap, k], first[k] + tap
                cell = np.uint64(cell + size if cell < 0 else cell)
                lattice[p, cell] += complex(w.real * share, w.imag * share)


@kernel
def _spread_plane(weight: Complex, x: Real, y: Real, polynomials: Real, lattice: Complex) -> None:
    """Here the centre is the middle of the lattice, not its first cell."""
    taps, count = len(polynomials), x.shape[1]
    first_x, first_y = np.empty(count, np.int32), np.empty(count, np.int32)
    along_x, along_y = np.empty((taps, count)), np.empty((taps, count))
    for p in range(len(x)):
        _place(x[p], polynomials, first_x, along_x)
        _place(y[p], polynomials, first_y, along_y)
        for k in range(count):
            i, j = first_x[k] + lattice.shape[1] // 2, first_y[k] + lattice.shape[2] // 2
            for a in range(taps):
                real, imag = weight[p, k].real * along_x[a, k], weight[p, k].imag * along_x[a, k]
                for b in range(taps):
                    part = complex(real * along_y[b, k], imag * along_y[b, k])
                    lattice[p, np.uint64(i + a), np.uint64(j + b)] += part


@kernel
def _unwrap(spectrum: Complex, correction: Real) -> Complex:
    """The samples about zero frequency, in order and corrected."""
    half = len(correction) // 2
    samples = np.empty((len(spectrum), len(correction)), np.complex128)
    for p in range(len(spectrum)):
        for k in range(len(correction)):
            z = spectrum[p, k - half]
            samples[p, k] = complex(z.real * correction[k], z.imag * correction[k])
    return samples
