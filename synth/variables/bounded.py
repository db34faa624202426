"""Columns that range freely between two bounds: amplitudes, phases, loads, or a model's own."""

from dataclasses import dataclass

import numpy as np

from forward_models.errors import check_count, check_positive, check_range
from forward_models.model import Designs, Gradient, Real
from synth.variables.base import MOST_ELEMENTS, folded, mirrored


@dataclass(frozen=True)
class Bounded:
    """`count` values of one column; a count of 1 is a value that all elements share.

    `start` is their value in the reference design, by default midway between the bounds.
    """

    column: str
    low: float
    high: float
    count: int = 1
    start: float | None = None
    symmetric: bool = False

    def __post_init__(self) -> None:
        check_range(f"The lower bound of {self.column}", self.low)
        check_range(f"The upper bound of {self.column}", self.high, low=self.low)
        check_count(f"The count of {self.column}", self.count, 1, MOST_ELEMENTS)

    @property
    def dimensions(self) -> int:
        return (self.count + 1) // 2 if self.symmetric else self.count

    def decode(self, points: Real) -> Designs:
        values = np.minimum(self.low + points * (self.high - self.low), self.high)
        if self.column == "amplitude" and self.low <= 0:
            # An array with nothing driven has no pattern to judge, and a perfect VSWR.
            values[~values.any(1)] = self.high
        return {self.column: mirrored(values, self.count) if self.symmetric else values}

    def reference(self) -> Designs:
        start = (self.low + self.high) / 2 if self.start is None else self.start
        return {self.column: np.full((1, self.count), float(start))}

    def tightest(self) -> Designs:
        """A height comes nearest to a ground at its lowest."""
        return self.decode(np.zeros((1, self.dimensions))) if self.column == "z_wl" else {}

    def pull_back(self, points: Real, gradient: Gradient) -> Real:
        if self.column not in gradient:
            return np.zeros(points.shape)
        by_value = gradient[self.column] * (self.high - self.low)
        if self.count == 1:
            return by_value.sum(1, keepdims=True)
        return folded(by_value) if self.symmetric else by_value


def Amplitude(
    elements: int, low: float = 0.05, high: float = 1.0, symmetric: bool = False
) -> Bounded:
    """Each element's amplitude. The study must then state `main_lobe_width_deg`.

    With `low=0` elements may be switched off, but not all: that corner stands for all at `high`.
    """
    check_range("The lower bound of amplitude", low, low=0)
    check_positive("The upper bound of amplitude", high)
    return Bounded("amplitude", low, high, elements, high, symmetric)


def Phase(elements: int, limit_deg: float = 180.0, symmetric: bool = False) -> Bounded:
    """Each element's phase, added to that of the scan."""
    return Bounded("phase_deg", -limit_deg, limit_deg, elements, 0.0, symmetric)


def Load(
    elements: int,
    resistance_ohm: tuple[float, float] = (0.0, 200.0),
    reactance_ohm: tuple[float, float] = (-200.0, 200.0),
    symmetric: bool = False,
) -> tuple[Bounded, Bounded]:
    """A complex load on each element. The reference has 50 ohm, or the nearest allowed."""
    check_range("The lowest resistance of a load", resistance_ohm[0], low=0)
    resistance, reactance = float(np.clip(50, *resistance_ohm)), float(np.clip(0, *reactance_ohm))
    return (
        Bounded("load_real_ohm", *resistance_ohm, elements, resistance, symmetric),
        Bounded("load_imag_ohm", *reactance_ohm, elements, reactance, symmetric),
    )
