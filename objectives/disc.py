"""Lobes over the whole visible (u, v) disc."""

import math
from collections.abc import Callable

import numpy as np

from forward_models._numerics.compiling import kernel
from forward_models.model import Complex, Real
from forward_models.pattern import FLOOR_DB, Pattern, diameter_wl, power_to_db
from objectives.cut import find_maxima
from objectives.main_lobe import LobeLimit
from objectives.sampling import MARGIN, power_samples, sample_disc, to_visible
from objectives.stencil import Coefficients, expand, fit, fit_about

# Lobes this far below the highest side lobe can neither be it nor weigh in a smoothed maximum.
DEPTH_DB = 6.0
_CURVE_SAMPLES_A_LOBE = 6
_FARTHEST_LIMIT = 4.0  # stands for no limit across a line
_STEPS_TO_THE_PEAK, _RIPPLE_DB = 33, 1e-3

Ellipse = tuple[float, float, float, float, float, float]
"""The main lobe's limit: its centre, its half axes, and the direction of the first, in u and v."""


def disc_lobes(pattern: Pattern, limit: LobeLimit) -> tuple[Real, Real, Real]:
    """u, v and level, each (designs, K): the main peak, then every candidate side lobe.

    As in a cut, these are the other local maxima and the highest points of the limit and of
    endfire. Interpolation only places them; the levels are the model's own.
    """
    along, across = min(limit.along, _FARTHEST_LIMIT), min(limit.across, _FARTHEST_LIMIT)
    ellipse = (*pattern.steer, along, across, limit.axis.real, limit.axis.imag)
    disc, designs = sample_disc(pattern), len(pattern.x_wl)
    depth = 10 ** (-DEPTH_DB / (10 if disc.of_field else 5))
    peaks = _find_peaks(disc.samples, *disc.steps, ellipse, depth)
    edge = _curve_maxima(pattern, ellipse)
    edge[:, np.hypot(*edge) > 1] = np.nan
    corners = np.repeat(_visible_ends(ellipse)[:, None], designs, axis=1)
    rim = _curve_maxima(pattern, (0.0, 0.0, 1.0, 1.0, 1.0, 0.0))
    u, v = np.concatenate([peaks, edge, corners, rim], axis=2)
    missing = np.isnan(u)
    u, v = np.where(missing, pattern.steer[0], u), np.where(missing, pattern.steer[1], v)
    level = power_to_db(pattern.power(u, v))
    # With no peak inside the limit, the steering direction stands in and the limit outranks it.
    missing[:, 0] = False
    within = ~missing & (_share(ellipse, u, v) < 1 - 1e-9)
    within[:, 0] = False
    dropped = missing | on_main_lobe(pattern, np.array([u, v]), level, within)
    all_main = dropped[:, 1:].all(1)  # then only endfire can stand for the side lobes
    dropped[all_main, -rim.shape[2] :] = missing[all_main, -rim.shape[2] :]
    return u, v, np.where(dropped, FLOOR_DB, level)


def on_main_lobe(
    pattern: Pattern,
    points: Real,
    level: Real,
    within: np.ndarray,
    paths: Callable[[Real, Real], Real] | None = None,
) -> np.ndarray:
    """Of the points `within` the limit, those with no dip between them and the main peak.

    A long, narrow array's main lobe is a ridge, on which rounding alone makes local maxima.
    `points` is (2, designs, K), for straight paths in u and v; or has w too, for `paths`.
    """
    joined, way = np.zeros_like(within), np.linspace(0, 1, _STEPS_TO_THE_PEAK)
    for k in np.flatnonzero(within.any(0)):
        start, end = points[..., 0], points[..., k]
        path = paths(start, end) if paths else start[..., None] + way * (end - start)[..., None]
        lowest = power_to_db(pattern.power(*path)).min(1)
        joined[:, k] = within[:, k] & (lowest > np.minimum(level[:, 0], level[:, k]) - _RIPPLE_DB)
    return joined


def _share(ellipse: Ellipse, u: Real, v: Real) -> Real:
    """Below 1 inside the ellipse."""
    u, v, cosine, sine = u - ellipse[0], v - ellipse[1], ellipse[4], ellipse[5]
    return ((u * cosine + v * sine) / ellipse[2]) ** 2 + ((v * cosine - u * sine) / ellipse[3]) ** 2


_share_of_point = kernel(_share)


def _on_curve(ellipse: Ellipse, turns: Real) -> Real:
    own = ellipse[2] * np.cos(2 * np.pi * turns) + 1j * ellipse[3] * np.sin(2 * np.pi * turns)
    points = complex(*ellipse[:2]) + own * complex(*ellipse[4:])
    return np.array([points.real, points.imag])


def _curve_maxima(pattern: Pattern, ellipse: Ellipse) -> Real:
    """(u, v) of the local maxima round an ellipse, (2, designs, K); NaN pads the rows."""
    lobes = 2 * np.pi * max(ellipse[2:4]) * diameter_wl(pattern)
    count = max(math.ceil(_CURVE_SAMPLES_A_LOBE * lobes), 128)
    power = power_samples(pattern, *to_visible(*_on_curve(ellipse, np.arange(count)[None] / count)))
    index, level = find_maxima(np.pad(power, ((0, 0), (MARGIN, MARGIN)), "wrap"))
    index[:, 1:][level[:, 1:] == 0] = np.nan  # the first stays: a constant level has no maximum
    return _on_curve(ellipse, (index - MARGIN) / count)


def _visible_ends(ellipse: Ellipse) -> Real:
    """(2, K): where the limit leaves the visible disc."""
    if math.hypot(*ellipse[:2]) + max(ellipse[2:4]) < 1:
        return np.empty((2, 0))
    points = _on_curve(ellipse, np.arange(65536) / 65536)
    visible = np.hypot(*points) <= 1
    return points[:, visible & ~(np.roll(visible, 1) & np.roll(visible, -1))]


@kernel
def _find_peaks(
    samples: Complex, steps_u: int, steps_v: int, ellipse: Ellipse, depth: float
) -> Real:
    """(2, designs, K): u and v of the main peak, then of the other high local maxima, or NaN."""
    rows, columns = samples.shape[1:]
    found = np.full((2, len(samples), rows * columns // 16 + 1), np.nan)
    power, most = np.empty((rows, columns)), 1
    for p in range(len(samples)):
        highest_side = 0.0
        for i in range(rows):
            u = (i - MARGIN) / steps_u - 1
            for j in range(columns):
                v = (j - MARGIN) / steps_v - 1
                power[i, j] = samples[p, i, j].real ** 2 + samples[p, i, j].imag ** 2
                if power[i, j] > highest_side and u * u + v * v <= 1:
                    highest_side = (
                        power[i, j] if _share_of_point(ellipse, u, v) > 1 else highest_side
                    )
        side = _high_side_lobes(power, steps_u, steps_v, ellipse, highest_side / 2)
        claimed = np.zeros((rows, columns), np.bool_)
        count, main, main_power = 1, 0, 0.0
        for i in range(MARGIN - 1, rows - MARGIN + 1):
            for j in range(MARGIN - 1, columns - MARGIN + 1):
                stands = _stands_out(side, i, j) if side[i, j] else _stands_out(power, i, j)
                if not stands or count == found.shape[2]:
                    continue
                u, v = (i - MARGIN) / steps_u - 1, (j - MARGIN) / steps_v - 1
                low = power[i, j] < depth * highest_side and _share_of_point(ellipse, u, v) > 1
                if low or u * u + v * v > (1 + 2 / min(steps_u, steps_v)) ** 2:
                    continue
                at_i, at_j, level = climb(samples[p], i, j)
                u, v = (at_i - MARGIN) / steps_u - 1, (at_j - MARGIN) / steps_v - 1
                near_i, near_j = int(at_i), int(at_j)
                if u * u + v * v > 1 or claimed[near_i, near_j]:
                    continue
                claimed[round(at_i) - 1 : round(at_i) + 1, round(at_j) - 1 : round(at_j) + 1] = True
                found[0, p, count], found[1, p, count] = u, v
                if level > main_power and _share_of_point(ellipse, u, v) <= 1:
                    main, main_power = count, level
                count += 1
        if main:
            count -= 1
            for axis in found[:, p]:
                axis[0], axis[main] = axis[main], axis[count]
                axis[count] = np.nan
        most = max(most, count)
    return found[:, :, :most].copy()


@kernel
def _high_side_lobes(
    power: Real, steps_u: int, steps_v: int, ellipse: Ellipse, least: float
) -> Real:
    """`power` where it is visible, past the limit and above `least`; elsewhere 0.

    Beside the rim or the limit, a higher sample on the other side can hide a shallow peak.
    """
    side = np.zeros(power.shape)
    for i in range(power.shape[0]):
        for j in range(power.shape[1]):
            if power[i, j] > least:
                u, v = (i - MARGIN) / steps_u - 1, (j - MARGIN) / steps_v - 1
                if u * u + v * v <= 1 and _share_of_point(ellipse, u, v) > 1:
                    side[i, j] = power[i, j]
    return side


@kernel
def _stands_out(power: Real, i: int, j: int) -> bool:
    here = power[i, j]
    if not (here > power[i, j - 1] and here >= power[i, j + 1]):
        return False
    return _all_below(power[i - 1], j, here) and _all_below(power[i + 1], j, here)


@kernel
def _all_below(row: Real, j: int, level: float) -> bool:
    return row[j - 1] <= level and row[j] <= level and row[j + 1] <= level


@kernel
def climb(samples: Complex, i: int, j: int) -> tuple[float, float, float]:
    """Newton's method on the interpolated power, from a sample up to its peak."""
    at_i, at_j, power = float(i), float(j), 0.0
    across = np.empty((2, 3, 7))
    for _ in range(30):
        i, j = round(at_i), round(at_j)
        if min(i, j, samples.shape[0] - 1 - i, samples.shape[1] - 1 - j) < 3:
            break
        for k in range(7):
            for part, polynomial in enumerate(fit_about(samples[i - 3 + k], j)):
                across[part, 0, k], across[part, 1, k], across[part, 2, k] = expand(
                    polynomial, at_j - j
                )
        power = g_i = g_j = h_ii = h_ij = h_jj = 0.0
        for part in range(2):
            f, f_i, f_ii = expand(_fit_row(across[part, 0]), at_i - i)
            f_j, f_ij, _ = expand(_fit_row(across[part, 1]), at_i - i)
            f_jj = expand(_fit_row(across[part, 2]), at_i - i)[0]
            power, g_i, g_j = power + f * f, g_i + f * f_i, g_j + f * f_j
            h_ii, h_jj = h_ii + f_i * f_i + f * f_ii, h_jj + f_j * f_j + f * f_jj
            h_ij += f_i * f_j + f * f_ij
        # On a ridge the Hessian is not definite. Shifting it until it is keeps the step uphill.
        top = (h_ii + h_jj) / 2 + math.hypot((h_ii - h_jj) / 2, h_ij)
        shift = max(top + 2 * math.hypot(g_i, g_j), 0.0)
        h_ii, h_jj = h_ii - shift, h_jj - shift
        determinant = h_ii * h_jj - h_ij * h_ij
        if not determinant > 0:
            break
        step_i, step_j = (
            (h_ij * g_j - h_jj * g_i) / determinant,
            (h_ij * g_i - h_ii * g_j) / determinant,
        )
        at_i, at_j = at_i + step_i, at_j + step_j
        if abs(step_i) + abs(step_j) < 0.02:
            break
    return at_i, at_j, power


@kernel
def _fit_row(s: Real) -> Coefficients:
    return fit(s[0], s[1], s[2], s[3], s[4], s[5], s[6])
