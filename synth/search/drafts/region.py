"""Where a study's side lobes count, as the array factor sees them."""

import math
from dataclasses import dataclass

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.model import Real
from forward_models.pattern import Pattern, squared
from objectives.main_lobe import LobeLimit


@dataclass(frozen=True, eq=False)
class Region:
    """Directions are offsets u + jv from the beam, in which equal weights give an even pattern."""

    pattern: Pattern
    """The reference design's."""
    limit: LobeLimit
    weight: float
    """Of its side-lobe level in the fitness."""
    turns: float
    """Of phase, for each wavelength of position and unit of offset."""

    @property
    def is_line(self) -> bool:
        return self.pattern.y_wl is None

    @property
    def beam(self) -> complex:
        return complex(self.pattern.steer[0], 0 if self.is_line else self.pattern.steer[1])

    @property
    def reach(self) -> tuple[float, float]:
        return 1 + abs(self.beam.real), 1 + abs(self.beam.imag)

    def shares(self, offsets: np.ndarray) -> Real:
        """The elements' power there or opposite, against the beam's; 0 where neither counts."""
        both = self.beam + np.multiply.outer([1, -1], offsets)
        visible = abs(both) <= 1 + 1e-9
        power = visible * self._element_power(np.where(visible, both, self.beam))
        outside = self.limit.share(offsets.real, offsets.imag) >= 1 - 1e-9
        return outside * power.max(0) / self._element_power(np.array(self.beam))

    def edges(self, step: float) -> np.ndarray:
        """Offsets along the main lobe's limit and the horizon, where a level need not peak."""
        limit = self.limit
        along, across = min(limit.along, 4.0), min(limit.across, 4.0)
        if self.is_line:
            return np.array([along, 1 - self.beam, 1 + self.beam])

        def arc(radius: float, turns: float) -> np.ndarray:
            count = max(math.ceil(2 * np.pi * turns * radius / step), 8)
            return np.exp(2j * np.pi * turns * np.arange(count) / count)

        inner = arc(2 * max(along, across), 0.5)  # twice as close, since the level is steep there
        inner = (along * inner.real + 1j * across * inner.imag) * limit.axis
        return np.r_[inner, arc(1, 1 if self.beam else 0.5) - self.beam]

    @lazy
    def _envelope(self) -> object:
        return self.pattern.waves().envelope if self.pattern.waves else None

    def _element_power(self, directions: np.ndarray) -> Real:
        if not callable(envelope := self._envelope):
            return np.ones(directions.shape)
        flat = directions.reshape(1, -1) / np.maximum(abs(directions.reshape(1, -1)), 1)
        power = squared(envelope(flat.real.copy(), flat.imag.copy()))
        return power.reshape(directions.shape) + 1e-30
