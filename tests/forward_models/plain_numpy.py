"""The dipole model in plain NumPy, from quadrature alone, for the tuned kernels to agree with."""

import numpy as np
from scipy.special import roots_legendre

K = 2 * np.pi
_NODES, _WEIGHTS = roots_legendre(200)


def induced_emf(length1, length2, separation, stagger):
    """Z21: the near field of one sinusoidal current, integrated along the other."""
    h1, h2 = length1 / 2, length2 / 2
    s, weights = np.r_[_NODES - 1, _NODES + 1] * h2 / 2, np.r_[_WEIGHTS, _WEIGHTS] * h2 / 2

    def wave(source):
        r = np.hypot(separation, stagger + s - source)
        return np.exp(-1j * K * r) / r

    field = -30j * (wave(h1) + wave(-h1) - 2 * np.cos(K * h1) * wave(0))
    return -(field * np.sin(K * (h2 - abs(s)))) @ weights / (np.sin(K * h1) * np.sin(K * h2))


def impedances(x, y, length, own):
    z = np.diag(own).astype(complex)
    for m, n in zip(*np.triu_indices(len(x), 1), strict=True):
        z[m, n] = z[n, m] = induced_emf(length[m], length[n], x[n] - x[m], y[n] - y[m])
    return z


def steering(x, y, length, u, v):
    u, v = np.reshape(u, (-1, 1)), np.reshape(v, (-1, 1))
    element = (np.cos(np.pi * length * v) - np.cos(np.pi * length)) / np.sqrt(1 - v**2)
    return element / np.sin(np.pi * length) * np.exp(1j * K * (x * u + y * v))


def field_db(z, volts, a):
    return 20 * np.log10(60 * abs(a @ np.linalg.solve(z, volts)))


def rcs_db(z, load, lit, seen):
    currents = np.linalg.solve(z + np.diag(load), lit.T / np.pi).T
    return 10 * np.log10(4 * np.pi * abs(60 * (seen * currents).sum(1)) ** 2)
