"""The far-field pattern of a population, in the one form that every objective reads."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward_models.errors import check_finite
from forward_models.model import Complex, Gradient, Real

FLOOR_DB = -300.0
"""The level given to a perfect null, so that scores stay finite."""


@dataclass(frozen=True, eq=False)
class Waves:
    """A pattern written as the sum of weight exp(j 2 pi (x u + y v)), each (designs, waves)."""

    weight: Complex
    x_wl: Real
    y_wl: Real | None = None
    envelope: Callable[[Real, Real], Real] | None = None
    """A factor of (u, v) that all the waves share."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """A field whose squared magnitude is the level, and the geometry that sizes its lobes."""

    field: Callable[[Real, Real], Complex]
    """Takes visible u and v, both (1, K) or both (designs, K), and returns (designs, K).

    A model that adds powers returns their square root.
    """
    x_wl: Real
    """Element positions, (designs, elements), in wavelengths at the frequency solved."""
    y_wl: Real | None = None
    """None for a line, which is judged in the cut v = 0. A plane is judged over the whole disc."""
    taper: Real | None = None
    """Amplitudes, (designs, elements), where they widen the main lobe."""
    two_way: bool = False
    """True for a monostatic pattern, whose lobes are half as wide."""
    steer: tuple[float, float] = (0.0, 0.0)
    """Where the main lobe should be, as (u, v)."""
    overhang_wl: float = 0.0
    """How much longer than the span of the positions the structure is."""
    waves: Callable[[], Waves] | None = None
    """The same field as a sum of waves, which samples much faster. For a line, in v = 0 only."""
    gradient: Callable[[Real, Real, Real], Gradient] | None = None
    """Takes u, v and weights, each (designs, K): the gradient of the weighted sum of dB levels."""
    cut_phi_deg: float = 0.0
    """The plane of scan, in which a planar pattern is cut. A model's `scan_phi_deg` sets it."""

    def level_db(self, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0) -> Real:
        """Levels, (designs, *directions). With `phi_deg` left at 0, theta is the cut's angle."""
        u, v = direction_cosines(theta_deg, phi_deg)
        field = self.field(u.reshape(1, -1), v.reshape(1, -1))
        return field_to_db(field).reshape(-1, *u.shape)


def direction_cosines(theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0) -> tuple[Real, Real]:
    check_finite("theta_deg", theta_deg)
    check_finite("phi_deg", phi_deg)
    sine, phi = np.sin(np.radians(theta_deg)), np.radians(phi_deg)
    return np.asarray(sine * np.cos(phi)), np.asarray(sine * np.sin(phi))


def power_to_db(power: ArrayLike) -> Real:
    return 10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10)))


def field_to_db(field: Complex | Real) -> Real:
    return power_to_db(field.real**2 + field.imag**2)
