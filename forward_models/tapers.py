"""Amplitude tapers for equally spaced elements."""

import warnings
from functools import lru_cache

import numpy as np

from forward_models.errors import InputError, check_choice, check_count, check_range
from forward_models.model import Real

TAPERS = ("uniform", "taylor", "chebyshev", "cosine-squared")


def taper(
    name: str, elements: int, *, sll_db: float = -30.0, nbar: int = 4, pedestal: float = 0.1
) -> Real:
    """Amplitudes whose largest is 1.

    `taylor` and `chebyshev` (Dolph's) aim at side lobes of `sll_db`; Taylor's holds `nbar` - 1 of
    them near that level. `cosine-squared` falls to `pedestal` at the end elements.
    """
    check_choice("taper", name, TAPERS)
    check_count("elements", elements)
    check_range("The taper's sll_db, a level below the main lobe,", sll_db, -150, -1)
    check_count("The taper's nbar", nbar, high=100)
    check_range("The taper's pedestal", pedestal, 0, 1)
    amplitude = _shape(name, elements, sll_db, nbar, pedestal)
    if amplitude.min() < 0:
        raise InputError(
            f"A {name} taper for {sll_db:g} dB with nbar = {nbar} needs negative amplitudes. "
            f"Ask for lower side lobes or a smaller nbar."
        )
    return amplitude / amplitude.max()


@lru_cache(maxsize=128)
def _shape(name: str, elements: int, sll_db: float, nbar: int, pedestal: float) -> Real:
    if name == "uniform" or elements < 3:
        return np.ones(elements)
    if name == "cosine-squared":
        return pedestal + (1 - pedestal) * np.cos(np.linspace(-0.5, 0.5, elements) * np.pi) ** 2
    from scipy.signal import windows  # slow to import, and most runs never need it

    if name == "taylor":
        return windows.taylor(elements, nbar=nbar, sll=-sll_db, norm=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "This window is not suitable for spectral analysis")
        return windows.chebwin(elements, at=-sll_db)
