"""A sine and cosine that vectorise, which the C library's do not."""

import math

import numpy as np

from forward_models._numerics.compiling import inline, kernel

# Taylor series of the half angle, which is at most pi/2: the first term left out is below 2e-14.
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(10))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(10))


@inline
def phasor(turns: float) -> tuple[float, float]:
    """The cosine and sine of 2 pi `turns`, to 1e-13."""
    t = turns - np.rint(turns)
    square = t * t
    sine, cosine = _SINE[9], _COSINE[9]
    for n in range(8, -1, -1):
        sine = sine * square + _SINE[n]
        cosine = cosine * square + _COSINE[n]
    sine *= t
    return (cosine - sine) * (cosine + sine), 2.0 * sine * cosine


@kernel
def phasors(turns: np.ndarray) -> np.ndarray:
    """exp(j 2 pi turns), for an array of any shape."""
    flat = turns.ravel()
    real, imag = np.empty(len(flat)), np.empty(len(flat))
    for k in range(len(flat)):
        real[k], imag[k] = phasor(flat[k])
    values = np.empty(len(flat), np.complex128)
    for k in range(len(flat)):
        values[k] = complex(real[k], imag[k])
    return values.reshape(turns.shape)
