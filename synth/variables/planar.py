"""Elements anywhere in a rectangle or a circle, a minimum distance apart."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist

from forward_models._numerics.compiling import kernel
from forward_models._numerics.lazy import lazy
from forward_models.errors import InputError, check_count, check_positive
from forward_models.model import Designs, Gradient, Real
from objectives.regular import regular_grid

_MOST_ELEMENTS = 4096
_OVERSHOOT = 1e-4  # pushing a hair too far makes the sweeps end
_MOST_SWEEPS = 300
_PAIR_TURNS = (0, 4, 2, 6, 1, 3, 5, 7)  # in eighths of a half turn from y


@dataclass(frozen=True)
class PlanarPlacement:
    """Give `width_wl` and `height_wl`, or `diameter_wl`. They bound the centres, about the origin.

    Each pair of coordinates is a position, and elements that are too close are pushed apart. For
    dipoles, keep `min_distance_wl` above their length. `symmetric` mirrors the layout in x = 0.
    """

    elements: int
    width_wl: float | None = None
    height_wl: float | None = None
    diameter_wl: float | None = None
    min_distance_wl: float = 0.55
    symmetric: bool = False

    def __post_init__(self) -> None:
        check_count("elements", self.elements, 2, _MOST_ELEMENTS)
        given = [
            name
            for name in ("width_wl", "height_wl", "diameter_wl")
            if getattr(self, name) is not None
        ]
        if given not in (["width_wl", "height_wl"], ["diameter_wl"]):
            raise InputError(
                "Give width_wl and height_wl for a rectangle, or diameter_wl for a circle."
            )
        for name in (*given, "min_distance_wl"):
            check_positive(name, getattr(self, name))
        if self.symmetric and self.elements % 2:
            raise InputError(
                f"A symmetric plane needs an even number of elements, not {self.elements}."
            )
        pitch = pdist(self._whole(self._lattice[None])[0]).min()
        if pitch < self.min_distance_wl * (1 - 1e-12):
            raise InputError(
                f"The aperture is too small: a regular grid of {self.elements} elements in it is "
                f"{pitch:.4g} wavelengths apart, below min_distance_wl = {self.min_distance_wl:g}. "
                "Enlarge it, or lower elements or min_distance_wl."
            )

    @property
    def dimensions(self) -> int:
        return self.elements if self.symmetric else 2 * self.elements

    @lazy
    def _box(self) -> Real:
        """The lowest and highest (x, y) of the elements that are placed freely."""
        half = (
            np.array([self.width_wl or self.diameter_wl, self.height_wl or self.diameter_wl], float)
            / 2
        )
        return np.array(
            [-half, [-self.min_distance_wl / 2 if self.symmetric else half[0], half[1]]]
        )

    @lazy
    def _lattice(self) -> Real:
        """A feasible place for each freely placed element."""
        if self.diameter_wl:
            return _disc_lattice(self.elements, self.diameter_wl / 2, self.symmetric)
        return (
            np.column_stack(regular_grid(self.dimensions // 2, *np.ptp(self._box, axis=0)))
            + self._box[0]
        )

    def _whole(self, placed: Real) -> Real:
        return np.hstack([placed, placed[:, ::-1] * [-1, 1]]) if self.symmetric else placed

    def _columns(self, positions: Real) -> Designs:
        return {"x_wl": positions[..., 0].copy(), "y_wl": positions[..., 1].copy()}

    def _place(self, point: Real, with_jacobian: bool) -> tuple[Real, Real]:
        wanted = self._box[0] + point.reshape(-1, 2) * np.ptp(self._box, axis=0)
        radius = self.diameter_wl / 2 if self.diameter_wl else math.inf
        return _place(wanted, self._lattice, self._box, radius, self.min_distance_wl, with_jacobian)

    def decode(self, points: Real) -> Designs:
        return self._columns(
            self._whole(np.array([self._place(point, False)[0] for point in points]))
        )

    def reference(self) -> Designs:
        if self.diameter_wl:
            return self._columns(self._whole(self._lattice[None]))
        grid = np.column_stack(regular_grid(self.elements, *(-2 * self._box[0]))) + self._box[0]
        return self._columns(grid[None])

    def tightest(self) -> Designs:
        """Pairs as close as they may come, beside the others: along y, along x, then aslant."""
        columns, gap = self.reference(), self.min_distance_wl
        for pair, turn in enumerate(_PAIR_TURNS[: self.elements // 2]):
            x = self._box[0, 0] - (1 + 3 * gap) * (pair + 1)
            columns["x_wl"][0, 2 * pair : 2 * pair + 2] = x, x + gap * math.sin(turn * math.pi / 8)
            columns["y_wl"][0, 2 * pair : 2 * pair + 2] = 0, gap * math.cos(turn * math.pi / 8)
        return columns

    def pull_back(self, points: Real, gradient: Gradient) -> Real:
        zero = np.zeros((len(points), self.elements))
        by_position = np.stack([gradient.get("x_wl", zero), gradient.get("y_wl", zero)], axis=2)
        if self.symmetric:
            by_position = (by_position + by_position[:, ::-1] * [-1, 1])[:, : self.elements // 2]
        scale = np.tile(np.ptp(self._box, axis=0), self.dimensions // 2)
        pairs = zip(points, by_position, strict=True)
        return scale * np.array(
            [np.tensordot(by, self._place(point, True)[1]) for point, by in pairs]
        )

    def neighbours(self, point: Real, count: int, rng: np.random.Generator) -> Real:
        """A few elements go somewhere else."""
        points = np.tile(point.reshape(-1, 2), (count, 1, 1))
        for positions in points:
            moving = rng.integers(len(positions), size=rng.integers(1, 4))
            positions[moving] = rng.random((len(moving), 2))
        return points.reshape(count, -1)


def _disc_lattice(count: int, radius: float, left_half: bool) -> Real:
    """The `count` points of a square lattice nearest its centre, scaled out to `radius`."""
    reach = math.isqrt(count) + 1
    candidates = []
    for offset in (0.5,) if left_half else (0.5, 0.0):
        axis = np.arange(-reach, reach + 1) + offset
        points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        points = points[points[:, 0] < 0] if left_half else points
        nearest = np.argsort(np.hypot(*points.T), kind="stable")[
            : count // 2 if left_half else count
        ]
        candidates.append(points[np.sort(nearest)])
    points = min(candidates, key=lambda points: np.hypot(*points.T).max())
    return points * (radius / np.hypot(*points.T).max())


@kernel
def _place(
    wanted: Real, lattice: Real, box: Real, radius: float, distance: float, with_jacobian: bool
) -> tuple[Real, Real]:
    """Feasible positions (N, 2) near `wanted`, and their Jacobian (N, 2, 2 N) in it.

    Where the elements jam, they start again from nearer the lattice, which is feasible itself.
    """
    count = len(wanted)
    jacobian = np.zeros((count, 2, 2 * count if with_jacobian else 0))
    positions = np.empty((count, 2))
    for attempt in range(13):
        trust = 0.5**attempt if attempt < 12 else 0.0
        jacobian[:] = 0.0
        for n in range(count):
            for axis in range(2):
                positions[n, axis] = lattice[n, axis] + trust * (wanted[n, axis] - lattice[n, axis])
                if with_jacobian:
                    jacobian[n, axis, 2 * n + axis] = trust
        for _ in range(_MOST_SWEEPS if trust else 0):
            if not _push_apart(positions, jacobian, distance) | _push_inside(
                positions, jacobian, box, radius
            ):
                return positions, jacobian
    return positions, jacobian


@kernel
def _push_apart(positions: Real, jacobian: Real, distance: float) -> bool:
    moved = False
    for n in range(len(positions)):
        for m in range(n):
            dx, dy = positions[n, 0] - positions[m, 0], positions[n, 1] - positions[m, 1]
            if dx * dx + dy * dy >= distance * distance:
                continue
            moved, apart = True, math.hypot(dx, dy)
            if apart < 1e-9:  # coincident: any direction will do, but not the same for all
                dx, dy, apart = 1e-3 * math.cos(n + 0.5 * m), 1e-3 * math.sin(n + 0.5 * m), 1e-3
            ratio = distance * (1 + _OVERSHOOT) / apart
            for axis, step in enumerate((dx, dy)):
                positions[n, axis] += step * (ratio - 1) / 2
                positions[m, axis] -= step * (ratio - 1) / 2
            for k in range(jacobian.shape[2]):
                tx, ty = (
                    jacobian[n, 0, k] - jacobian[m, 0, k],
                    jacobian[n, 1, k] - jacobian[m, 1, k],
                )
                radial = ratio * (dx * tx + dy * ty) / apart**2
                for axis, step in enumerate(
                    ((ratio - 1) * tx - radial * dx, (ratio - 1) * ty - radial * dy)
                ):
                    jacobian[n, axis, k] += step / 2
                    jacobian[m, axis, k] -= step / 2
    return moved


@kernel
def _push_inside(positions: Real, jacobian: Real, box: Real, radius: float) -> bool:
    moved = False
    for n in range(len(positions)):
        for axis in range(2):
            inside = min(max(positions[n, axis], box[0, axis]), box[1, axis])
            if abs(inside - positions[n, axis]) > 1e-13:
                moved, positions[n, axis], jacobian[n, axis] = True, inside, 0.0
        x, y = positions[n, 0], positions[n, 1]
        if math.hypot(x, y) > radius:
            moved, ratio = True, radius * (1 - _OVERSHOOT / 10) / math.hypot(x, y)
            positions[n, 0], positions[n, 1] = ratio * x, ratio * y
            for k in range(jacobian.shape[2]):
                radial = (x * jacobian[n, 0, k] + y * jacobian[n, 1, k]) / (x * x + y * y)
                jacobian[n, 0, k] = ratio * (jacobian[n, 0, k] - radial * x)
                jacobian[n, 1, k] = ratio * (jacobian[n, 1, k] - radial * y)
    return moved
