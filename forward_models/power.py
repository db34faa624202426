"""The power that a pattern carries, for models that have no closed form for it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import roots_legendre

from forward_models._numerics.lazy import lazy
from forward_models._numerics.waves import DB_PER_NEPER
from forward_models.model import FREE_SPACE_OHM, Gradient, Real
from forward_models.pattern import Pattern, diameter_wl

_FEWEST_RINGS = 48  # resolves element patterns, whose detail no aperture foretells


@dataclass(frozen=True, eq=False)
class IntegratedPower:
    """|rE|^2 / (2 eta) over the sphere, or over the half above a ground."""

    pattern: Pattern

    @lazy
    def _samples(self) -> tuple[Real, Real]:
        """Directions (3, 1, K), and the watts (designs, K) that each stands for."""
        phase = 2 * math.pi * diameter_wl(self.pattern)
        around = max(math.ceil(phase + 6 * np.cbrt(phase)), 2 * _FEWEST_RINGS)
        # A rule for each half, since an element's pattern may have a kink at its horizon.
        nodes, weights = roots_legendre(around // 2)
        w, weights = (nodes + 1) / 2, weights * math.pi / around / (2 * FREE_SPACE_OHM)
        if self.pattern.far_field.rear == "known":
            w, weights = np.r_[w, -w], np.r_[weights, weights]
        ring = np.sqrt(1 - w * w)[:, None] * np.exp(2j * np.pi * np.arange(around) / around)
        toward = np.array([ring.real, ring.imag, w[:, None] + 0 * ring.real]).reshape(3, 1, -1)
        return toward, self.pattern.polarised("total").power(*toward) * weights.repeat(around)

    @property
    def watts(self) -> Real:
        return self._samples[1].sum(1)

    def gradient(self) -> Gradient:
        toward, watts = self._samples
        u, v, w = toward.repeat(len(watts), axis=1)
        return self.pattern.polarised("total").far_field.gradient(u, v, 2 * watts / DB_PER_NEPER, w)
