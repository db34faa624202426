"""Meshes of the usual test bodies and elements. `edge_m` is the longest side of a cell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import ConvexHull

from forward_models.errors import InputError, check_count, check_finite, check_positive
from forward_models.fullwave.checks import check_memory
from forward_models.fullwave.mesh import Gap, Mesh
from forward_models.model import Real

STRIP_WIDTH = 4.0
"""A flat strip stands for a round wire when it is this many radii wide."""

_RIM = 0.15  # the share of a cell split off beside a free edge, where the current is singular
_SNAP = 0.02  # slots' sides closer than this share of a cell lie on one grid line


def strip_dipole(length_m: float, radius_m: float, edge_m: float, across: int = 1) -> Mesh:
    """A centre-fed strip along y, in the x-y plane, that stands for a round wire.

    Parameters
    ----------
    length_m, radius_m : float
        The whole length, and the wire's radius. The strip is four radii wide.
    edge_m : float
        The longest cell along it.
    across : int
        The number of cells across it.

    Returns
    -------
    Mesh
        With one port, at the origin.
    """
    _check_sizes(length_m=length_m, radius_m=radius_m, edge_m=edge_m)
    check_count("across", across)
    half = length_m / 2
    x = STRIP_WIDTH * radius_m / 2 * -np.cos(np.linspace(0, np.pi, across + 1))
    y = _lines([-half, 0, half], edge_m, rims=[(-half, 1), (half, -1)])
    return _joined([_sheet(x[:, None], y, 0)], [Gap((0, 0, 0), (0, 1, 0))])


def bow_tie(length_m: float, width_m: float, neck_m: float, edge_m: float) -> Mesh:
    """Two flared arms along y, in the x-y plane, fed across a neck `neck_m` wide."""
    _check_sizes(length_m=length_m, width_m=width_m, neck_m=neck_m, edge_m=edge_m)
    half = length_m / 2
    y = _lines([-half, 0, half], edge_m, rims=[(-half, 1), (half, -1)])
    across = -np.cos(np.linspace(0, np.pi, math.ceil(1.5 * max(width_m, neck_m) / edge_m) + 1))
    x = across[:, None] * (neck_m + (width_m - neck_m) * abs(y) / half) / 2
    return _joined([_sheet(x, y, 0)], [Gap((0, 0, 0), (0, 1, 0))])


def plate(size_x_m: float, size_y_m: float, edge_m: float) -> Mesh:
    """A rectangle in the x-y plane, centred on the origin.

    Parameters
    ----------
    size_x_m, size_y_m : float
        Its sides.
    edge_m : float
        The longest side of a cell. A tenth of a wavelength is usual.

    Returns
    -------
    Mesh
        With no port.
    """
    _check_sizes(size_x_m=size_x_m, size_y_m=size_y_m, edge_m=edge_m)
    return _joined([_sheet(_span(size_x_m, edge_m)[:, None], _span(size_y_m, edge_m), 0)])


def sphere(radius_m: float, edge_m: float) -> Mesh:
    """A polyhedron with the volume of a sphere, centred on the origin.

    Parameters
    ----------
    radius_m : float
        Of that sphere.
    edge_m : float
        The mean side of a triangle.

    Returns
    -------
    Mesh
        With no port.
    """
    _check_sizes(radius_m=radius_m, edge_m=edge_m)
    count = max(12, round(8 * math.pi / math.sqrt(3) * (radius_m / edge_m) ** 2))
    check_memory(3 * count)
    z = 1 - (2 * np.arange(count) + 1) / count
    around = np.sqrt(1 - z * z) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * np.arange(count))
    hull = ConvexHull(np.column_stack([around.real, around.imag, z]))
    return Mesh(hull.points * radius_m * (4 / 3 * math.pi / hull.volume) ** (1 / 3), hull.simplices)


def helix(
    *,
    radius_m: float,
    pitch_m: float,
    turns: float,
    wire_radius_m: float,
    feed_height_m: float,
    ground_m: float | None,
    edge_m: float,
    axes_x_m: ArrayLike = 0.0,
) -> Mesh:
    """A right-handed helix about z on a square ground, fed at the foot of a post at (radius, 0).

    Parameters
    ----------
    radius_m, pitch_m : float
        Of the winding, and its rise in one turn.
    turns : float
        It need not be whole.
    wire_radius_m : float
        The wire is meshed as a strip four radii wide.
    feed_height_m : float
        Where the winding starts, above the ground at z = 0.
    ground_m : float or None
        The side of the ground. With None it is infinite.
    edge_m : float
        The longest side of a cell. A tenth of a wavelength is usual.
    axes_x_m : array_like
        Several make a row of helices, on one ground that is lengthened to match.

    Returns
    -------
    Mesh
        With a port for each helix.
    """
    _check_sizes(radius_m=radius_m, pitch_m=pitch_m, turns=turns, wire_radius_m=wire_radius_m)
    _check_sizes(feed_height_m=feed_height_m, edge_m=edge_m)
    if ground_m is not None:
        check_positive("ground_m", ground_m)
    check_finite("axes_x_m", axes_x_m)
    axes = np.ravel(axes_x_m)
    if not len(axes) or np.any(np.diff(np.sort(axes)) <= 2 * (radius_m + wire_radius_m)):
        raise InputError(
            f"axes_x_m must hold at least one position, and the helices must not touch: keep them "
            f"more than {2 * (radius_m + wire_radius_m):.3g} m apart."
        )
    width = STRIP_WIDTH * wire_radius_m
    turn = math.hypot(2 * math.pi * radius_m, pitch_m)
    rise = width * turn / (2 * math.pi * radius_m)  # the strip's extent along z
    if rise >= pitch_m:
        raise InputError(
            f"The turns touch. Make pitch_m more than {rise:.3g}, or the wire thinner."
        )
    if ground_m is not None and ground_m <= 2 * max(radius_m, width):
        raise InputError(
            f"ground_m must be more than {2 * max(radius_m, width):.3g}, to hold the post."
        )
    steps = math.ceil(turns * max(turn / edge_m, 12))
    check_memory(2 * steps * len(axes))
    angle = np.linspace(0, 2 * math.pi * turns, steps + 1)[:, None]
    height = feed_height_m + pitch_m * angle / (2 * math.pi) + np.array([0, rise])
    post = _lines([0, feed_height_m, feed_height_m + rise], max(edge_m / 2, rise))
    y, sheets = np.array([-width, 0]), []
    if ground_m is not None:
        middle = (axes.min() + axes.max()) / 2
        x = middle + _span(ground_m + np.ptp(axes), edge_m, list(axes + radius_m - middle))
        y = _span(ground_m, edge_m, [-width, 0])
        sheets.append(_sheet(x[:, None], y, 0))
    for axis in axes:
        sheets.append(_sheet(axis + radius_m, _within(y, -width, 0)[:, None], post))
        sheets.append(_sheet(axis + radius_m * np.cos(angle), radius_m * np.sin(angle), height))
    ports = [Gap((axis + radius_m, -width / 2, 0), (0, 0, 1)) for axis in axes]
    return replace(_joined(sheets, ports), ground=ground_m is None)


def probe_fed_patch(
    *,
    patch_m: tuple[float, float],
    ground_m: tuple[float, float] | None,
    height_m: float,
    probe_y_m: float,
    probe_radius_m: float,
    edge_m: float,
) -> Mesh:
    """A patch in air, centred over its ground at z = 0 and fed at the foot of a probe on x = 0.

    Parameters
    ----------
    patch_m : (float, float)
        Its sides along x and y.
    ground_m : (float, float) or None
        Those of the ground, which must be larger. With None it is infinite.
    height_m : float
        Of the patch above the ground.
    probe_y_m, probe_radius_m : float
        The probe's place, from the patch's centre, and its radius.
    edge_m : float
        The longest side of a cell. A tenth of a wavelength is usual.

    Returns
    -------
    Mesh
        With one port.
    """
    infinite = ground_m is None
    if ground_m is None:  # a margin for the grid, which is then left out
        ground_m = patch_m[0] + edge_m, patch_m[1] + edge_m
    _check_sizes(height_m=height_m, probe_radius_m=probe_radius_m, edge_m=edge_m)
    for patch, ground in zip(patch_m, ground_m, strict=True):
        _check_sizes(patch_m=patch, ground_m=ground)
        if ground <= patch:
            raise InputError(f"The ground {ground_m} must be larger than the patch {patch_m}.")
    foot = STRIP_WIDTH * probe_radius_m / 2
    check_finite("probe_y_m", probe_y_m)
    if abs(probe_y_m) >= patch_m[1] / 2 or foot >= patch_m[0] / 2:
        raise InputError(f"The probe at y = {probe_y_m:g} m must stand inside the patch {patch_m}.")
    # One grid serves both sheets, so that their opposed currents can cancel cell by cell.
    grid = []
    for patch, ground, marks in zip(patch_m, ground_m, ([-foot, foot], [probe_y_m]), strict=True):
        half = patch / 2
        rims = [(-half, 1), (half, -1), (-half, -1), (half, 1)]
        grid.append(_span(ground, edge_m, [-half, half, *marks], rims))
    x, y = grid
    top_x, top_y = (_within(g, -p / 2, p / 2) for g, p in zip(grid, patch_m, strict=True))
    sheets = [
        _sheet(x[:, None], y, 0),
        _sheet(top_x[:, None], top_y, height_m),
        _sheet(_within(x, -foot, foot)[:, None], probe_y_m, _lines([0, height_m], edge_m / 2)),
    ]
    mesh = _joined(sheets[infinite:], [Gap((0, probe_y_m, 0), (0, 0, 1))])
    return replace(mesh, ground=infinite)


def slotted_guide(
    slots_x_m: ArrayLike,
    *,
    slot_m: tuple[float, float],
    guide_m: tuple[float, float],
    offset_m: float,
    end_m: float,
    edge_m: float,
) -> Mesh:
    """A thin-walled waveguide along x, shorted at both ends, with slots along its broad wall.

    Parameters
    ----------
    slots_x_m : array_like
        The slots' centres. That wall is at z = 0.
    slot_m : (float, float)
        The length and width of a slot.
    guide_m : (float, float)
        The guide's width along y, and its depth.
    offset_m : float
        How far the slots lie from the centre line, to alternate sides.
    end_m : float
        From the centre of each outer slot to the short beyond it.
    edge_m : float
        The longest side of a cell. A tenth of a wavelength is usual.

    Returns
    -------
    Mesh
        With no port.
    """
    (length, width), (broad, depth) = slot_m, guide_m
    _check_sizes(slot_length=length, slot_width=width, guide_width=broad, guide_depth=depth)
    _check_sizes(end_m=end_m, edge_m=edge_m)
    check_finite("slots_x_m", slots_x_m)
    check_finite("offset_m", offset_m)
    centres = np.sort(np.ravel(slots_x_m))
    if not len(centres) or abs(offset_m) + width / 2 >= broad / 2 or end_m <= length / 2:
        raise InputError(
            f"Give at least one slot, inside the broad wall: "
            f"offset_m below {(broad - width) / 2:g} and end_m above {length / 2:g}."
        )
    offsets = offset_m * (-1.0) ** np.arange(len(centres))
    stride = 2 if 2 * abs(offset_m) > width + _SNAP * edge_m else 1
    if np.any(centres[stride:] - centres[:-stride] <= length + _SNAP * edge_m):
        raise InputError(
            f"Two slots run together. Keep those in line more than {length:g} m apart."
        )
    ends = [(x + side * length / 2, side) for x in centres for side in (-1, 1)]
    banks = [(y + side * width / 2, side) for y in np.unique(offsets) for side in (-1, 1)]
    x = _lines(
        [centres[0] - end_m, *(at for at, _ in ends), centres[-1] + end_m], edge_m, ends, _SNAP
    )
    y = _lines([-broad / 2, *(at for at, _ in banks), broad / 2], edge_m, banks, _SNAP)
    z = _lines([-depth, 0], edge_m)
    in_x = abs((x[1:] + x[:-1]) / 2 - centres[:, None]) < length / 2
    in_y = abs((y[1:] + y[:-1]) / 2 - offsets[:, None]) < width / 2
    sheets = [_sheet(x[:, None], y, 0, holes=in_x.T @ in_y), _sheet(x[:, None], y, -depth)]
    sheets += [_sheet(x[:, None], y[side], z) for side in (0, -1)]
    sheets += [_sheet(x[side], y[:, None], z) for side in (0, -1)]
    return _joined(sheets)


def _check_sizes(**sizes: float) -> None:
    for name, size in sizes.items():
        check_positive(name, size)


def _lines(
    marks: Sequence[float], edge: float, rims: Sequence[tuple[float, int]] = (), snap: float = 1e-9
) -> Real:
    """Grid lines through every mark, with a thin cell on the given side (+1 or -1) of each rim."""
    kept = [min(marks)]
    for mark in sorted(marks):
        if mark - kept[-1] > snap * edge:
            kept.append(mark)
    check_memory((kept[-1] - kept[0]) / edge)
    runs = [np.linspace(a, b, math.ceil((b - a) / edge - 1e-9) + 1)[1:] for a, b in pairwise(kept)]
    lines = np.concatenate([kept[:1], *runs])
    thin = []
    for at, side in rims:
        index = abs(lines - at).argmin()
        cell = lines[index + side] - lines[index]
        if abs(cell) > 2 * _RIM * edge:
            thin.append(lines[index] + _RIM * cell)
    return np.unique(np.concatenate([lines, thin]))


def _span(
    size: float, edge: float, marks: Sequence[float] = (), rims: Sequence[tuple[float, int]] = ()
) -> Real:
    """Grid lines across a sheet that is centred on 0 and free at both ends."""
    return _lines([-size / 2, *marks, size / 2], edge, [(-size / 2, 1), (size / 2, -1), *rims])


def _within(lines: Real, low: float, high: float) -> Real:
    return lines[abs(lines - low).argmin() : abs(lines - high).argmin() + 1]


def _sheet(
    x: ArrayLike, y: ArrayLike, z: ArrayLike, holes: NDArray[np.bool_] | None = None
) -> Real:
    """The corners (triangles, 3, 3) of a grid. Its diagonals alternate, to favour neither."""
    grids = np.broadcast_arrays(x, y, z)
    check_memory(2 * grids[0].size)
    points = np.stack(grids, -1).astype(float)
    cells = np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], 2)
    odd = np.indices(cells.shape[:2]).sum(0) % 2 == 1
    cells[odd] = np.roll(cells[odd], 1, axis=1)
    kept = cells.reshape(-1, 4, 3) if holes is None else cells[~holes]
    return kept[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3)


def _joined(sheets: Sequence[Real], ports: Sequence[Gap] = ()) -> Mesh:
    corners = np.concatenate(sheets).reshape(-1, 3)
    return Mesh.merged(corners, np.arange(len(corners)).reshape(-1, 3), ports)
