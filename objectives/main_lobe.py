"""Where the main lobe must end.

Without a limit, a good optimiser hides side lobes in a shoulder that has no minimum before it.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import brentq

from forward_models.errors import check_positive, check_range
from forward_models.model import Real
from forward_models.pattern import Pattern
from objectives.regular import equally_spaced, own_axis


@dataclass(frozen=True)
class LobeLimit:
    """The main lobe's limit: an ellipsoid about the steering direction, in direction cosines."""

    along: float
    across: float
    axis: complex = 1 + 0j
    """The direction of `along`, as u + jv."""
    upward: float = math.inf
    """In w, which only an array with depth limits."""

    def __getitem__(self, index: int) -> Any:
        """It unpacks as its ellipse in (u, v)."""
        return (self.along, self.across, self.axis)[index]

    def share(self, u: Any, v: Any, w: Any = 0.0) -> Any:
        """How much of the way to the limit an offset from the steering direction goes."""
        own = (u + 1j * v) / self.axis
        squares = (own.real / self.along) ** 2 + (own.imag / self.across) ** 2
        return (squares + (w / self.upward) ** 2) ** 0.5

    def angles(self, aim: Real, tangents: Real) -> Real:
        """How far from `aim` the limit lies along each great circle (3, K); inf if nowhere."""

        def passed(angle: Real) -> np.ndarray:
            offset = np.multiply.outer(aim, np.cos(angle) - 1) + tangents[..., None] * np.sin(angle)
            return self.share(*offset) >= 1

        grid = np.linspace(0, np.pi, 129) * np.ones((tangents.shape[1], 1))
        first = (beyond := passed(grid)).argmax(1)[:, None]
        low, high = (first - 1) * (np.pi / 128), first * (np.pi / 128)
        for _ in range(30):
            over = passed(middle := (low + high) / 2)
            low, high = np.where(over, low, middle), np.where(over, middle, high)
        return np.where(beyond.any(1), high[:, 0], np.inf)

    def outline(self, aim: Real, count: int) -> Real:
        """(3, count): directions round the limit, or NaN where it has none."""
        return _outline(self, tuple(aim), count)

    def paths(self, start: Real, end: Real) -> Real:
        """(3, ..., steps): from directions (3, ...) to others, turning about the array's longest
        axis. That keeps to the ridge of a line's beam, which is a cone."""
        x, y = self.axis.real, self.axis.imag
        tightest = np.argmin([self.along, self.across, self.upward])
        frame = np.roll([[x, y, 0], [-y, x, 0], [0, 0, 1]], -tightest, axis=0)
        ends = (np.tensordot(frame, each, 1)[..., None] for each in np.broadcast_arrays(start, end))
        (polar, round_), (to_polar, to_round) = (
            (np.arccos(np.clip(a, -1, 1)), b + 1j * c) for a, b, c in ends
        )
        round_ = np.where(abs(round_) < 1e-9, to_round, round_)  # at a pole, any way is as good
        way = np.linspace(0, 1, 33)
        polar = polar + way * (to_polar - polar)
        turned = np.sin(polar) * np.exp(
            1j * (np.angle(round_) + way * np.angle(to_round * round_.conj()))
        )
        return np.tensordot(frame.T, [np.cos(polar), turned.real, turned.imag], 1)

    def holds(self, aim: Real, points: Real) -> np.ndarray:
        """Whether each direction (3, ...) is reached from `aim` without passing the limit."""
        start = aim.reshape(3, *[1] * (points.ndim - 1))
        return self.share(*(self.paths(start, points) - start[..., None])).max(-1) < 1 - 1e-6


@lru_cache(maxsize=32)
def _outline(limit: LobeLimit, aim: tuple[float, ...], count: int) -> Real:
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    tangents = null_space([aim]) @ [turns.real, turns.imag]
    angles = limit.angles(np.array(aim), tangents)
    angles[np.isinf(angles)] = np.nan
    return np.outer(aim, np.cos(angles)) + tangents * np.sin(angles)


@dataclass(frozen=True)
class MainLobe:
    """`limit` is in first-null distances of the equally spaced array.

    `width_deg` replaces it where given: at broadside, the radiated side-lobe region begins half of
    that to each side. `beam` is "pencil", "difference" or "shaped".
    """

    limit: float = 1.25
    width_deg: float | None = None
    beam: str = "pencil"

    def __post_init__(self) -> None:
        check_positive("main_lobe_limit", self.limit)
        if self.width_deg is not None:
            check_range("main_lobe_width_deg", self.width_deg, 1e-3, 180)

    def limit_for(self, reference: Pattern) -> LobeLimit:
        if self.width_deg is not None and not reference.two_way:
            half_width = math.sin(math.radians(self.width_deg / 2))
            depth = 0.0 if reference.z_wl is None else np.ptp(reference.z_wl[0])
            # A shallow array cannot form so narrow a lobe in w, and must score as a flat one does.
            upward = max(half_width, self.limit / depth) if depth else math.inf
            return LobeLimit(half_width, half_width, upward=upward)
        x = reference.x_wl[:1]
        layout = {
            "x_wl": x,
            "y_wl": 0 * x if reference.y_wl is None else reference.y_wl[:1],
            "amplitude": 1 + 0 * x if reference.taper is None else np.abs(reference.taper[:1]),
        }
        live = layout["amplitude"][0] > 0  # switching an element off is no taper
        split = self.beam == "difference" and not reference.two_way
        if split:  # its two lobes end at the uniform array's second nulls, or not far beyond
            layout["amplitude"] = 1 + 0 * x
        if not live.any():
            return LobeLimit(math.inf, math.inf)
        uniform = equally_spaced({name: column[:, live] for name, column in layout.items()})
        axis = own_axis(points := uniform["x_wl"][0] + 1j * uniform["y_wl"][0])
        scale, own = self.limit * (0.5 if reference.two_way else 1 + split), points / axis
        along, across = (first_null(each, uniform["amplitude"][0]) for each in (own.real, own.imag))
        depth = 0.0 if reference.z_wl is None else np.ptp(reference.z_wl[0, live])
        upward = scale / depth if depth else math.inf
        along, across, sine = scale * along, scale * across, math.hypot(*reference.steer)
        if sine and min(along, across, upward) > (
            right_angle := sine + math.sqrt(max(1 - sine**2, 0))
        ):
            along = across = right_angle  # or one driven element's peak could be behind it
        return LobeLimit(along, across, axis, upward)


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
