"""Where elements of a plane may stand, and the kernels that keep them there."""

import math
from typing import NamedTuple

import numpy as np

from forward_models._numerics.compiling import inline, kernel
from forward_models.model import Real

_OVERSHOOT = 1e-4  # pushing a hair too far makes the sweeps end
_MOST_SWEEPS, _MOST_ATTEMPTS = 300, 12

Push = tuple[float, float, float, float, float, float]
"""The element, the other one or -1, that one's turn, a stretch, and the unit vector along it."""


class Room(NamedTuple):
    """For the elements that are placed freely. The others are their images, or fixed."""

    box: Real
    """The lowest and the highest (x, y). It keeps elements clear of their mirror images."""
    distance: float
    turns: Real
    """(rotations, 2): the cosine and sine of each rotation of the layout, the first being none."""
    circles: Real
    """(count, 4): x, y, the radius, and 1 to stay inside or -1 to stay outside."""
    corners: Real
    """(count, 2): those of all the polygons in turn."""
    polygons: np.ndarray
    """(count, 3): the first corner, the one past the last, and 1 or -1 as for circles."""


@kernel
def place(wanted: Real, sites: Real, room: Room, gradient: Real) -> Real:
    """Feasible positions (N, 2) near `wanted`. A `gradient` in them, unless empty, is pulled back.

    Where the elements jam, they start again from nearer the `sites`, which are feasible.
    """
    positions, taping = np.empty((len(wanted), 2)), len(gradient) > 0
    tape = [(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)]
    for attempt in range(_MOST_ATTEMPTS + 1):
        trust, moved = 0.5**attempt if attempt < _MOST_ATTEMPTS else 0.0, False
        tape.clear()
        for n in range(len(wanted)):
            for axis in range(2):
                positions[n, axis] = sites[n, axis] + trust * (wanted[n, axis] - sites[n, axis])
        for _ in range(_MOST_SWEEPS if trust else 0):
            before = len(tape)
            _push_apart(positions, room, tape)
            _push_inside(positions, room, tape)
            moved = len(tape) > before
            if not taping:
                tape.clear()
            if not moved:
                break
        if not moved:
            break
    if taping:
        _unwind(tape, room.turns, gradient, trust)
    return positions


@inline
def _push_apart(positions: Real, room: Room, tape: list[Push]) -> None:
    distance = room.distance
    for turn in range(len(room.turns)):
        cosine, sine = room.turns[turn, 0], room.turns[turn, 1]
        for n in range(len(positions)):
            for m in range(n + (turn > 0)):
                dx = positions[n, 0] - (cosine * positions[m, 0] - sine * positions[m, 1])
                dy = positions[n, 1] - (sine * positions[m, 0] + cosine * positions[m, 1])
                if dx * dx + dy * dy >= distance * distance:
                    continue
                apart = math.hypot(dx, dy)
                if apart < 1e-9:  # coincident: any direction will do, but not the same for all
                    dx, dy, apart = 1e-3 * math.cos(n + m / 2), 1e-3 * math.sin(n + m / 2), 1e-3
                ratio = distance * (1 + _OVERSHOOT) / apart
                tape.append((float(n), float(m), float(turn), ratio, dx / apart, dy / apart))
                dx, dy = dx * (ratio - 1) / 2, dy * (ratio - 1) / 2
                positions[n, 0] += dx
                positions[n, 1] += dy
                positions[m, 0] -= cosine * dx + sine * dy
                positions[m, 1] -= cosine * dy - sine * dx


@inline
def _push_inside(positions: Real, room: Room, tape: list[Push]) -> None:
    for n in range(len(positions)):
        for wall in range(wall_count(room)):
            depth, inward_x, inward_y, bend = trespass(positions[n, 0], positions[n, 1], room, wall)
            if depth > (1e-13 if wall < 4 else 0.0):
                if wall >= 4:
                    depth += _OVERSHOOT / 10 * _size(room, wall)
                positions[n, 0] += depth * inward_x
                positions[n, 1] += depth * inward_y
                tape.append((float(n), -1.0, 0.0, 1 + depth * bend, inward_x, inward_y))


@inline
def _unwind(tape: list[Push], turns: Real, gradient: Real, trust: float) -> None:
    """A push sets an offset's length, and stretches it sideways; its Jacobian is symmetric."""
    for index in range(len(tape) - 1, -1, -1):
        first, second, turn, ratio, along_x, along_y = tape[index]
        n, m, cosine, sine = int(first), int(second), turns[int(turn), 0], turns[int(turn), 1]
        x, y = gradient[n, 0], gradient[n, 1]
        if m >= 0:
            x = (x - cosine * gradient[m, 0] + sine * gradient[m, 1]) / 2
            y = (y - sine * gradient[m, 0] - cosine * gradient[m, 1]) / 2
        along = ratio * (x * along_x + y * along_y)
        x, y = (ratio - 1) * x - along * along_x, (ratio - 1) * y - along * along_y
        gradient[n, 0] += x
        gradient[n, 1] += y
        if m >= 0:
            gradient[m, 0] -= cosine * x + sine * y
            gradient[m, 1] -= cosine * y - sine * x
    for n in range(len(gradient)):
        gradient[n, 0] *= trust
        gradient[n, 1] *= trust


@inline
def wall_count(room: Room) -> int:
    """The box's four sides, then the circles, then the polygons."""
    return 4 + len(room.circles) + len(room.polygons)


@inline
def _size(room: Room, wall: int) -> float:
    return room.circles[wall - 4, 2] if wall - 4 < len(room.circles) else room.distance


@inline
def trespass(x: float, y: float, room: Room, wall: int) -> tuple[float, float, float, float]:
    """How far past a wall a point is, the unit vector back, and that vector's divergence."""
    if wall < 4:
        axis, way = wall // 2, 1.0 - 2 * (wall % 2)
        depth = way * (room.box[wall % 2, axis] - (y if axis else x))
        return depth, way * (1 - axis), way * axis, 0.0
    if wall - 4 < len(room.circles):
        circle = room.circles[wall - 4]
        dx, dy, side = x - circle[0], y - circle[1], circle[3]
        away = math.sqrt(dx * dx + dy * dy)
        if away < 1e-9:
            dx, dy, away = 1e-9, 0.0, 1e-9
        return side * (away - circle[2]), -side * dx / away, -side * dy / away, -side / away
    return _past_polygon(x, y, room.corners, room.polygons[wall - 4 - len(room.circles)])


@kernel
def _past_polygon(
    x: float, y: float, corners: Real, polygon: np.ndarray
) -> tuple[float, float, float, float]:
    least, to_x, to_y, at_corner, inside = math.inf, 0.0, 0.0, False, False
    for k in range(polygon[0], polygon[1]):
        after = k + 1 if k + 1 < polygon[1] else polygon[0]
        dx, dy = corners[k, 0] - x, corners[k, 1] - y
        side_x, side_y = corners[after, 0] - corners[k, 0], corners[after, 1] - corners[k, 1]
        if (corners[k, 1] > y) != (corners[after, 1] > y) and dx > dy * side_x / side_y:
            inside = not inside
        share = min(max(-(dx * side_x + dy * side_y) / (side_x**2 + side_y**2), 0.0), 1.0)
        dx, dy = dx + share * side_x, dy + share * side_y
        if dx * dx + dy * dy < least:
            least, to_x, to_y, at_corner = dx * dx + dy * dy, dx, dy, not 0 < share < 1
    away = math.sqrt(least)
    if away < 1e-12:  # on the edge, which is allowed
        return 0.0, 0.0, 0.0, 0.0
    way = -1.0 if inside == (polygon[2] > 0) else 1.0
    return way * away, way * to_x / away, way * to_y / away, -way * at_corner / away


@kernel
def deepest_trespass(points: Real, room: Room) -> Real:
    """For each point; above 0 where it may not stand."""
    deepest = np.empty(len(points))
    for n in range(len(points)):
        deepest[n] = -math.inf
        for wall in range(wall_count(room)):
            deepest[n] = max(deepest[n], trespass(points[n, 0], points[n, 1], room, wall)[0])
    return deepest


@kernel
def crowding(x: Real, y: Real, room: Room, margin: float, gradient: Real) -> float:
    """The sum of the squared overlaps and trespasses, with `margin`. It fills `gradient` (2, N)."""
    total, reach = 0.0, room.distance + margin
    for n in range(len(x)):
        by_x = by_y = 0.0
        for turn in range(len(room.turns)):
            cosine, sine = room.turns[turn, 0], room.turns[turn, 1]
            at_x, at_y = cosine * x[n] - sine * y[n], sine * x[n] + cosine * y[n]
            for m in range(len(x)):
                dx, dy = at_x - x[m], at_y - y[m]
                if dx * dx + dy * dy < reach * reach and (turn > 0 or m != n):
                    apart = math.sqrt(dx * dx + dy * dy) + 1e-12
                    total += (reach - apart) ** 2 / 2  # each pair is met twice
                    by_x -= 2 * (reach / apart - 1) * (cosine * dx + sine * dy)
                    by_y -= 2 * (reach / apart - 1) * (cosine * dy - sine * dx)
        for wall in range(wall_count(room)):
            depth, inward_x, inward_y, _ = trespass(x[n], y[n], room, wall)
            if depth + margin > 0:
                total += (depth + margin) ** 2
                by_x -= 2 * (depth + margin) * inward_x
                by_y -= 2 * (depth + margin) * inward_y
        gradient[0, n], gradient[1, n] = by_x, by_y
    return total
