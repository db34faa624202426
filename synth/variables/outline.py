"""The shapes that bound a plane, checked as they arrive, and regular sites within them."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from forward_models.errors import InputError
from forward_models.model import Real
from synth.variables.room import Room, deepest_trespass

_MOST_CORNERS, _MOST_SITES = 2000, 1_000_000


def as_points(name: str, given: ArrayLike) -> Real:
    try:
        points = np.array(given, float)
    except (TypeError, ValueError):
        points = np.empty(1)
    if points.size and (points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all()):
        raise InputError(f"{name} must be a list of finite (x, y) pairs, but is {given!r}.")
    return points.reshape(-1, 2)


def as_polygon(name: str, given: ArrayLike) -> Real:
    """Its corners, each once. They may go either way round, and the first may come again last."""
    corners = as_points(name, given)
    corners = corners[(corners != np.roll(corners, -1, 0)).any(1)]
    if not 3 <= len(corners) <= _MOST_CORNERS:
        raise InputError(f"{name} needs 3 to {_MOST_CORNERS} corners, but has {len(corners)}.")
    start = corners @ [1, 1j]
    side = np.roll(start, -1) - start
    # Each side's ends, in the frame in which another runs from 0 to 1.
    first, last = ((ends - start[:, None]) / side[:, None] for ends in (start, start + side))
    low, high = np.minimum(first.real, last.real), np.maximum(first.real, last.real)
    in_line = (abs(first.imag) < 1e-12) & (abs(last.imag) < 1e-12)
    straddles = first.imag * last.imag <= 0
    meet = np.where(in_line, (low <= 1) & (high >= 0), straddles & straddles.T)
    apart = abs(np.subtract.outer(*[np.arange(len(side))] * 2))
    doubles_back = in_line & (low < 1 - 1e-9) & (high > 1e-9) & (apart > 0)
    if len(crossed := np.argwhere(meet & (apart > 1) & (apart < len(side) - 1) | doubles_back)):
        one, other = (f"({x:g}, {y:g})" for x, y in corners[crossed[0]])
        raise InputError(
            f"{name} crosses or touches itself: its side from {one} meets that from {other}. "
            "List the corners in order round the edge."
        )
    return corners


def as_zone(name: str, given: ArrayLike) -> Real:
    """A circle as (x, y, radius), or a polygon's corners."""
    if not (isinstance(given, list | tuple | np.ndarray) and all(map(np.isscalar, given))):
        return as_polygon(name, given)
    circle = np.array(given)
    is_circle = circle.shape == (3,) and circle.dtype.kind in "iuf" and np.isfinite(circle).all()
    if not (is_circle and circle[2] > 0):
        raise InputError(
            f"{name} must be a circle (x, y, radius) or a list of corners (x, y), but is {given!r}."
        )
    return circle.astype(float)


def furnished(
    box: Real, distance: float, rotations: int, walls: list[tuple[Real, int]], images: Real
) -> Room:
    """Each wall is a shape, with 1 to stay inside it or -1 to stay out. All its `images` count."""
    circles, polygons = {}, {}
    for shape, side in walls:
        for image in images:
            if shape.ndim == 1:
                circle = np.r_[image @ shape[:2], shape[2], side]
                circles[*circle.round(9)] = circle
            else:
                corners = shape @ image.T
                polygons[side, *sorted(map(tuple, corners.round(9)))] = corners
    ends = np.cumsum([0, *map(len, polygons.values())])
    angles = 2 * np.pi * np.arange(rotations) / rotations
    return Room(
        box,
        float(distance),
        np.column_stack([np.cos(angles), np.sin(angles)]),
        np.array([*circles.values()]).reshape(-1, 4),
        np.vstack([np.empty((0, 2)), *polygons.values()]),
        np.c_[ends[:-1], ends[1:], [key[0] for key in polygons]].astype(np.int64),
    )


def disc_sites(count: int, radius: float, left_half: bool) -> Real:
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


def sites_in(room: Room, count: int) -> Real:
    """`count` sites on the widest lattice that has as many; failing that, all of the closest."""
    pitch = max(np.ptp(room.box, axis=0).max() / math.sqrt(count), room.distance) * 1.2
    while True:
        pitch = max(pitch / 1.02, room.distance)
        sites = max((_lattice(room, pitch, *kind) for kind in _LATTICES), key=len)
        if len(sites) >= count:
            return sites[np.sort(np.argsort(np.arange(len(sites)) * 0.618034 % 1)[:count])]
        if pitch == room.distance or np.ptp(room.box, axis=0).prod() > _MOST_SITES * pitch**2:
            return sites


# Whether it is triangular, the axis of its rows, and how far it starts into the box, in pitches.
_LATTICES = [(False, 0, 0.0), (False, 0, 0.5)]
_LATTICES += [(True, axis, shift) for axis in (0, 1) for shift in (0.0, 0.3, 0.6)]


def _lattice(room: Room, pitch: float, triangular: bool, axis: int, shift: float) -> Real:
    size = np.ptp(room.box, axis=0)[[axis, 1 - axis]] / pitch + 1e-9
    rise = math.sqrt(0.75) if triangular else 1.0
    along, row = np.meshgrid(np.arange(-1, size[0]), np.arange(size[1] / rise))
    points = np.c_[np.ravel(along + triangular * (row % 2) / 2), np.ravel(rise * row)]
    points = room.box[0] + pitch * (points[:, [axis, 1 - axis]] + shift)
    points = points[deepest_trespass(points, room) <= 1e-13]
    if len(room.turns) == 1:
        return points
    # Of one sector, drop what comes too near the next one.
    z, step = points @ [1, 1j], complex(*room.turns[1])
    z = z[(np.angle(z) % (2 * np.pi) < 2 * np.pi / len(room.turns)) & (abs(z * step - z) >= pitch)]
    if len(z):
        z = z[
            KDTree(np.c_[(z * step).real, (z * step).imag]).query(np.c_[z.real, z.imag])[0] >= pitch
        ]
    return np.c_[z.real, z.imag]
