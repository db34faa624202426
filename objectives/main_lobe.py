"""Where the main lobe must end.

Without a limit, a good optimiser hides side lobes in a shoulder that has no minimum before it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from forward_models.errors import check_positive, check_range
from forward_models.model import Real
from forward_models.pattern import Pattern
from objectives.regular import equally_spaced, own_axis


class Reach(NamedTuple):
    """The main lobe's limit: an ellipse about the steering direction, in direction cosines."""

    along: float
    across: float
    axis: complex = 1 + 0j
    """The direction of `along`, as u + jv."""

    def share(self, u: float, v: float) -> float:
        """How much of the way to the limit an offset from the steering direction goes."""
        own = complex(u, v) / self.axis
        return math.hypot(own.real / self.along, own.imag / self.across)


@dataclass(frozen=True)
class MainLobe:
    """`limit` is in first-null distances of the equally spaced array.

    `width_deg`, the radiated main lobe's whole width at broadside, replaces it where given.
    """

    limit: float = 1.25
    width_deg: float | None = None

    def __post_init__(self) -> None:
        check_positive("main_lobe_limit", self.limit)
        if self.width_deg is not None:
            check_range("main_lobe_width_deg", self.width_deg, 1e-3, 180)

    def reach(self, reference: Pattern) -> Reach:
        if self.width_deg is not None and not reference.two_way:
            half_width = math.sin(math.radians(self.width_deg / 2))
            return Reach(half_width, half_width)
        x = reference.x_wl[:1]
        layout = {
            "x_wl": x,
            "y_wl": 0 * x if reference.y_wl is None else reference.y_wl[:1],
            "amplitude": 1 + 0 * x if reference.taper is None else np.abs(reference.taper[:1]),
        }
        live = layout["amplitude"][0] > 0  # switching an element off is no taper
        if not live.any():
            return Reach(math.inf, math.inf)
        twin = equally_spaced({name: column[:, live] for name, column in layout.items()})
        axis = own_axis(points := twin["x_wl"][0] + 1j * twin["y_wl"][0])
        scale, own = self.limit / (2 if reference.two_way else 1), points / axis
        along, across = (first_null(each, twin["amplitude"][0]) for each in (own.real, own.imag))
        return Reach(scale * along, scale * across, axis)


def first_null(x_wl: Real, taper: Real) -> float:
    """The first minimum of the array factor, in direction cosine: (N - 1) / (N L) untapered."""
    if (span := np.ptp(x_wl)) < 1e-9:
        return math.inf

    def slope(u: float) -> float:
        waves = taper * np.exp(2j * np.pi * (x_wl - x_wl.mean()) * u)
        return -(waves.sum().conjugate() * (waves @ (x_wl - x_wl.mean()))).imag

    step = 1 / (32 * span)
    for cell in range(1, 32 * len(x_wl)):
        if slope((cell + 1) * step) >= 0:
            return brentq(slope, cell * step, (cell + 1) * step, xtol=1e-12 * step)
    return math.inf
