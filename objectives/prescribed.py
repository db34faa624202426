"""Objectives for a prescribed pattern: masks, sectors and nulls, in the plane of scan.

`kind` is "radiation", whose levels are relative to its main peak, or "rcs", whose levels are in
dB re one square wavelength. Angles are from broadside.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import roots_legendre

from forward_models.errors import InputError, check_choice, check_range
from forward_models.model import Real
from forward_models.pattern import field_to_db, power_to_db
from objectives.cut import find_excesses
from objectives.fields import PATTERNS, Fields
from objectives.mask import Mask
from objectives.measures import level_terms
from objectives.registry import Objective, Terms
from objectives.sampling import diameter_wl, scan_azimuth


def mask_excess(kind: str, mask: Mask, name: str | None = None) -> Objective:
    """How far the pattern strays outside the mask at worst, in dB; negative if it keeps inside."""
    if not isinstance(mask, Mask):
        raise InputError(f"mask_excess needs a Mask, not {mask!r}. Read a file with read_mask.")
    sides = [(mask.segments(side), sign) for side, sign in (("upper", 1.0), ("lower", -1.0))]
    measure = partial(_excess, kind, sides)
    return _objective(name or f"{kind}_mask_db", kind, measure, "dB", mask=mask)


def sector_peak(kind: str, from_deg: float, to_deg: float, name: str | None = None) -> Objective:
    """The highest level from one angle to another."""
    _check_sector(from_deg, to_deg)
    measure = mask_excess(kind, Mask.sector(from_deg, to_deg, upper_db=0.0)).measure
    return _objective(
        name or f"{kind}_sector_peak_db", kind, measure, sector_deg=(from_deg, to_deg)
    )


def sector_mean(kind: str, from_deg: float, to_deg: float, name: str | None = None) -> Objective:
    """The power averaged over angle from one angle to another, in dB."""
    _check_sector(from_deg, to_deg)
    middle, half = math.radians(to_deg + from_deg) / 2, math.radians(to_deg - from_deg) / 2
    measure = partial(_mean, kind, middle, half)
    return _objective(
        name or f"{kind}_sector_mean_db", kind, measure, sector_deg=(from_deg, to_deg)
    )


def null_level(
    kind: str, angles_deg: float | Sequence[float], name: str | None = None
) -> Objective:
    """The highest of the levels at these angles."""
    angles = np.ravel(angles_deg)
    if not len(angles):
        raise InputError("null_level needs at least one angle.")
    for angle in angles:
        check_range("The angle of a null", angle, -90, 90)
    measure = partial(_levels, kind, angles)
    return _objective(name or f"{kind}_null_db", kind, measure, angles_deg=angles)


def _objective(
    name: str, kind: str, measure: Callable[..., Any], unit: str = "", **parameters: Any
) -> Objective:
    check_choice("pattern", kind, PATTERNS)
    unit = unit or ("dB" if kind == "radiation" else "dB re 1 wl^2")
    return Objective(
        name,
        measure,
        unit,
        "min",
        frozenset([kind]),
        thread_safe=True,
        parameters={"kind": kind} | parameters,
    )


def _check_sector(from_deg: float, to_deg: float) -> None:
    check_range("from_deg", from_deg, -90, 90)
    check_range("to_deg", to_deg, from_deg, 90)


def _in_plane_of_scan(fields: Fields, kind: str, angle_rad: Real) -> tuple[Real, Real]:
    pattern = fields.pattern(kind)
    sine, (along_u, along_v) = (
        np.tile(np.sin(angle_rad), (len(pattern.x_wl), 1)),
        scan_azimuth(pattern),
    )
    return sine * along_u, sine * along_v


def _terms(
    fields: Fields,
    kind: str,
    u: Real,
    v: Real,
    level_db: Real,
    sign: Real | float,
    spread: Callable[[Real], Real],
) -> Terms:
    """`sign` times levels, which for radiation are first taken relative to the main peak."""
    pattern = fields.pattern(kind)
    if kind == "rcs":
        return level_terms(sign * level_db, pattern, lambda: (u, v), spread)
    lobes = fields.lobes(kind)

    def with_peak() -> tuple[Real, Real]:
        peak_u, peak_v = lobes.directions()
        return np.hstack([u, peak_u[:, :1]]), np.hstack([v, peak_v[:, :1]])

    def less_peak(shares: Real) -> Real:
        weights = spread(shares)
        return np.column_stack([weights, -weights.sum(1)])

    return level_terms(sign * (level_db - lobes.level_db[:, :1]), pattern, with_peak, less_peak)


def _excess(kind: str, sides: list[tuple[Real, float]], fields: Fields) -> Terms:
    cut, parts = fields.cut(kind), []
    for segments, sign in (side for side in sides if len(side[0])):
        angle, limit = np.radians(segments[:, :2]), segments[:, 2:]
        slope = np.diff(limit) / np.maximum(np.diff(angle), 1e-12)
        rows = np.hstack([cut.index(np.sin(angle)), limit[:, :1] - slope * angle[:, :1], slope])
        found = find_excesses(cut.samples, rows, sign, cut.db_per_decade, cut.of_field)
        parts.append([*found, np.full(found[0].shape, sign)])
    index, limit, signs = np.concatenate(parts, axis=2)
    u, v = cut.directions(index)
    level = field_to_db(fields.pattern(kind).field(u, v))
    return _terms(fields, kind, u, v, level - limit, signs, lambda shares: shares * signs)


def _mean(kind: str, middle: float, half: float, fields: Fields) -> Terms:
    pattern = fields.pattern(kind)
    nodes, weights = roots_legendre(32 + math.ceil(4 * half * diameter_wl(pattern)))
    u, v = _in_plane_of_scan(fields, kind, middle + half * nodes)
    power = np.abs(pattern.field(u, v)) ** 2 * weights / 2
    mean = power.sum(1, keepdims=True)
    return _terms(fields, kind, u, v, power_to_db(mean), 1.0, lambda shares: shares * power / mean)


def _levels(kind: str, angles: Real, fields: Fields) -> Terms:
    u, v = _in_plane_of_scan(fields, kind, np.radians(angles))
    level = field_to_db(fields.pattern(kind).field(u, v))
    return _terms(fields, kind, u, v, level, 1.0, lambda shares: shares)
