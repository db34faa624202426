"""Cubic B-splines on even grids, fitted to a few samples of an analytic function.

The samples fix a Chebyshev or Fourier series, which is exact but slow to sum. A spline through a
fine grid of that series takes four terms an axis, and has a continuous gradient.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.fft import fft, ifft
from scipy.interpolate import make_lsq_spline

from forward_models._numerics.compiling import inline
from forward_models.model import Complex, Real

Four = tuple[float, float, float, float]


@inline
def locate(place: float, cells: int) -> tuple[int, Four, Four]:
    """At `place` cells along: the first of four coefficients, their weights, and those's slopes."""
    first = min(max(int(place), 0), cells - 1)
    t = place - first
    s = 1 - t
    weights = s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6
    return first, weights, (-s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2)


def chebyshev_nodes(count: int) -> Real:
    """From 0 to 1. Those for 2 count - 1 include these."""
    return (chebpts2(count) + 1) / 2


def chebyshev_terms(samples: Complex) -> Complex:
    """The series through samples at `chebyshev_nodes`, along the first axis."""
    count = len(samples)
    return np.tensordot(np.linalg.inv(chebvander(chebpts2(count), count - 1)), samples, 1)


def from_chebyshev(samples: Complex, cells: int) -> tuple[Complex, Complex]:
    """cells + 3 coefficients along the first axis, from samples at `chebyshev_nodes`.

    Second comes the spline's error at those nodes, which crowd toward the ends, where it is worst.
    """
    count, x = len(samples), np.linspace(0, cells, 4 * cells + 1)
    each = make_lsq_spline(x, chebvander(2 * x / cells - 1, count - 1), np.arange(-3.0, cells + 4))
    terms = chebyshev_terms(samples)
    error = np.tensordot(each(cells * chebyshev_nodes(count)), terms, 1) - samples
    return np.tensordot(each.c, terms, 1), error


def from_periodic(samples: Complex, cells: int, kept: int, axis: int) -> Complex:
    """The kept + 3 coefficients of the first `kept` of `cells` in a period, from even samples."""
    samples = np.moveaxis(samples, axis, -1)
    count = samples.shape[-1]
    harmonics = np.rint(np.fft.fftfreq(count) * count).astype(int)
    response = (2 + np.cos(2 * np.pi * harmonics / cells)) / 3
    spectrum = np.zeros((*samples.shape[:-1], cells), complex)
    spectrum[..., harmonics] = fft(samples, norm="forward") / response
    return np.moveaxis(
        ifft(spectrum, norm="forward")[..., np.arange(-1, kept + 2) % cells], -1, axis
    )
