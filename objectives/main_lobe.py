"""Where the main lobe must end, and the equally spaced array that this is measured on.

Without a limit, a good optimiser hides side lobes in a shoulder that has no minimum before it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from forward_models.errors import check_positive, check_range
from forward_models.model import Designs, Real
from forward_models.pattern import Pattern

_KEPT_WHEN_RESPACED = ("amplitude", "length_wl", "load_real_ohm", "load_imag_ohm")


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

    def reach(self, regular: Pattern) -> tuple[float, float]:
        """How far from the steering direction the main lobe may run, in u and in v."""
        if self.width_deg is not None and not regular.two_way:
            return (math.sin(math.radians(self.width_deg / 2)),) * 2
        taper = (
            np.ones(regular.x_wl.shape[1]) if regular.taper is None else np.abs(regular.taper[0])
        )
        scale = self.limit / (2 if regular.two_way else 1)
        along_v = math.inf if regular.y_wl is None else first_null(regular.y_wl[0], taper)
        return scale * first_null(regular.x_wl[0], taper), scale * along_v


def first_null(x_wl: Real, taper: Real) -> float:
    """The first minimum of the array factor, in direction cosine: (N - 1) / (N L) untapered."""
    span = np.ptp(x_wl[taper > 0]) if taper.any() else 0.0
    if span == 0:
        return math.inf

    def slope(u: float) -> float:
        waves = taper * np.exp(2j * np.pi * (x_wl - x_wl.mean()) * u)
        return -(waves.sum().conjugate() * (waves @ (x_wl - x_wl.mean()))).imag

    step = 1 / (32 * span)
    for cell in range(1, 32 * len(x_wl)):
        if slope((cell + 1) * step) >= 0:
            return brentq(slope, cell * step, (cell + 1) * step, xtol=1e-12 * step)
    return math.inf


def equally_spaced(layout: Designs) -> Designs:
    """One layout's count, aperture and taper on a regular line or grid, with no phases."""
    if "x_wl" not in layout:
        return layout
    x = layout["x_wl"][0]
    y = np.broadcast_to(layout.get("y_wl", 0.0), (1, len(x)))[0]
    source = np.arange(len(x))
    regular = {"x_wl": x, "y_wl": y}
    if not _on_lattice(x, y):
        regular["x_wl"], regular["y_wl"] = regular_grid(len(x), np.ptp(x), np.ptp(y))
        regular = {"x_wl": regular["x_wl"] + x.min(), "y_wl": regular["y_wl"] + y.min()}
        source = np.argsort(x)
        if np.ptp(y):  # each point of the grid takes after its nearest element
            points = regular["x_wl"] + 1j * regular["y_wl"]
            source = np.array([np.abs(x + 1j * y - point).argmin() for point in points])
    others = {
        name: column[:, source] if name in _KEPT_WHEN_RESPACED and column.shape[1] > 1 else column
        for name, column in layout.items()
        if name != "phase_deg"
    }
    return others | {name: regular[name][None].copy() for name in regular if name in layout}


def regular_grid(count: int, width: float, height: float) -> tuple[Real, Real]:
    """`count` points that fill a rectangle in rows, as nearly square as they can be."""
    if not height or not width:
        return np.linspace(0, width, count), np.linspace(0, height, count)

    def closest(rows: int) -> float:
        return min(height / (rows - 1), width / max(math.ceil(count / rows) - 1, 1))

    rows = max(range(2, count + 1), key=closest)
    columns = max(math.ceil(count / rows), 2)
    x, y = np.meshgrid(np.linspace(0, width, columns), np.linspace(0, height, rows))
    spare = np.argsort(np.hypot(x / width - 0.5, y / height - 0.5), axis=None, kind="stable")[
        count:
    ]
    return np.delete(x, spare), np.delete(y, spare)


def _on_lattice(x: Real, y: Real) -> bool:
    """Whether a planar layout is a rectangular or triangular grid already, in any outline."""
    axes = [np.unique(np.round(axis, 3)) for axis in (x, y)]
    if min(map(len, axes)) < 2 or len(axes[0]) * len(axes[1]) > 3 * len(x):
        return False
    return all(np.ptp(np.diff(axis)) < 3e-3 for axis in axes)
