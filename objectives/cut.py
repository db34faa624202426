"""Peaks, crossings and extremes of a sampled cut. Positions are fractional sample indices."""

import math

import numpy as np

from forward_models._numerics.compiling import inline, kernel
from forward_models.model import Complex, Real
from objectives.sampling import MARGIN
from objectives.stencil import fit_about, power_near

_GOLDEN = (math.sqrt(5) - 1) / 2


@kernel
def power_at(samples: Complex, index: float) -> tuple[float, float]:
    """The squared magnitude between samples, and its slope."""
    nearest = int(index + 0.5)
    real, imag = fit_about(samples, nearest)
    power, slope, _ = power_near(real, imag, index - nearest)
    return power, slope


@kernel
def find_lobes(samples: Complex, low: float, high: float) -> tuple[Real, Real]:
    """Index and power, (designs, K), of the main peak and then every candidate side lobe.

    The main peak is the highest point between the limits `low` and `high`. Any other local maximum
    lies past a minimum, so it is a side lobe; so are the levels at the limits and at endfire.
    Rows are padded with zero power.
    """
    first, last = MARGIN, samples.shape[1] - 1 - MARGIN
    index, power = np.empty((2, len(samples), samples.shape[1]))
    counts = np.empty(len(samples), np.int64)
    sampled = np.empty(samples.shape[1])
    for p in range(len(samples)):
        row, at, level = samples[p], index[p], power[p]
        _square(row, sampled)
        count = _local_maxima(row, sampled, first, last, at, level)
        count = _hidden_maxima(row, sampled, max(low, first), min(high, last), at, level, count)
        for limit in (low, high):
            if first <= limit <= last:
                at[count], level[count] = limit, power_at(row, limit)[0]
                count += 1
        for edge, inward in ((first, 1), (last, -1)):
            # Falling all the way to endfire within the limit, it is still the main lobe.
            rising = sampled[edge] >= sampled[edge + inward]
            for k in range(count):
                rising &= abs(at[k] - edge) >= 1  # or else the flank of a peak just short of it
            if rising or not low < edge < high:
                at[count], level[count] = edge, sampled[edge]
                count += 1
        main, highest = 0, -1.0
        for k in range(count):
            if low <= at[k] <= high and level[k] > highest:
                main, highest = k, level[k]
        if at[main] == low or at[main] == high:  # no peak inside: the limit is side lobe too
            at[count], level[count] = at[main], level[main]
            count += 1
        at[0], at[main] = at[main], at[0]
        level[0], level[main] = level[main], level[0]
        if count == 1:  # all is main lobe, so only the far endfire can stand for the side lobes
            edge = last if at[0] < (first + last) / 2 else first
            at[1], level[1], count = edge, sampled[edge], 2
        if not sampled.sum() < np.inf:
            at[:2], level[:2], count = first, np.nan, 2
        counts[p] = count
    return _trimmed(index, power, counts)


@kernel
def find_maxima(samples: Complex) -> tuple[Real, Real]:
    """Index and power of the local maxima round closed curves, whose margins wrap."""
    index, power = np.empty((2, len(samples), samples.shape[1]))
    counts = np.empty(len(samples), np.int64)
    sampled = np.empty(samples.shape[1])
    for p in range(len(samples)):
        _square(samples[p], sampled)
        stop = samples.shape[1] - MARGIN + 1
        counts[p] = _local_maxima(samples[p], sampled, MARGIN - 1, stop, index[p], power[p])
    return _trimmed(index, power, counts)


@inline
def _square(row: Complex, sampled: Real) -> None:
    for i in range(len(row)):
        sampled[i] = row[i].real ** 2 + row[i].imag ** 2


@kernel
def _local_maxima(row: Complex, sampled: Real, first: int, last: int, at: Real, level: Real) -> int:
    """Fills in the maxima strictly between `first` and `last`, and returns their number."""
    found = np.uint64(0)
    around = sampled[first - 1 : last + 2]
    for i in range(last - first + 1):  # no branch, since peaks cannot be predicted
        at[found] = i + first
        found += np.uint64((around[i + 1] > around[i]) & (around[i + 1] >= around[i + 2]))
    count = 0
    for k in range(np.int64(found)):
        i = int(at[k])
        left, middle, right = sampled[i - 1], sampled[i], sampled[i + 1]
        t = (left - right) / (2 * (left + right) - 4 * middle)
        real, imag = fit_about(row, i)
        power, slope, bend = power_near(real, imag, t)
        step = -slope / bend if bend < 0 else 0.0
        for _ in range(8):  # Newton's method; from the parabola's start one step is the rule
            if abs(step) < 0.02:
                break
            t = min(max(t + step, -1.0), 1.0)
            power, slope, bend = power_near(real, imag, t)
            step = -slope / bend if bend < 0 and abs(t) < 1 else 0.0
        if first + 1e-4 < i + t + step < last - 1e-4:
            at[count], level[count] = i + t + step, max(power + slope * step / 2, middle)
            count += 1
    return count


@kernel
def _hidden_maxima(
    row: Complex, sampled: Real, low: float, high: float, at: Real, level: Real, count: int
) -> int:
    """A ripple on the main lobe's flank ends it, even one too shallow for the samples to show."""
    for i in range(int(low) - 1, int(high) + 2):
        before, here = sampled[i] - sampled[i - 1], sampled[i + 1] - sampled[i]
        after = sampled[i + 2] - sampled[i + 1]
        if before * here > 0 and here * after > 0 and abs(here) <= min(abs(before), abs(after)):
            rising = False
            for index in np.linspace(i - 0.5, i + 1.5, 65):
                power, slope = power_at(row, index)
                if rising and slope <= 0 and low < index < high:
                    at[count], level[count] = index, power
                    count += 1
                    break
                rising = slope > 0
    return count


@kernel
def _trimmed(index: Real, power: Real, counts: np.ndarray) -> tuple[Real, Real]:
    at = np.full((len(counts), max(counts.max(), 1)), float(MARGIN))
    level = np.zeros(at.shape)
    for p in range(len(counts)):
        for k in range(counts[p]):
            at[p, k], level[p, k] = index[p, k], power[p, k]
    return at, level


@kernel
def find_crossings(samples: Complex, start: Real, ratio: float) -> tuple[Real, Real]:
    """Where the power first falls to `ratio` of that at `start`, on each side: (designs, 2).

    Second comes the slope of its logarithm there, which is 0 where endfire came first.
    """
    first, last = MARGIN, samples.shape[1] - 1 - MARGIN
    index, log_slope = np.zeros((2, len(samples), 2))
    for p in range(len(samples)):
        target = ratio * power_at(samples[p], start[p])[0]
        for side, (way, edge) in enumerate(((-1, first), (1, last))):
            inside = outside = start[p]
            while outside != edge and power_at(samples[p], outside)[0] > target:
                inside, outside = outside, min(max(outside + way, first), last)
            index[p, side] = outside
            if power_at(samples[p], outside)[0] <= target:
                for _ in range(40):
                    index[p, side] = middle = (inside + outside) / 2
                    power, slope = power_at(samples[p], middle)
                    inside, outside = (middle, outside) if power > target else (inside, middle)
                    log_slope[p, side] = slope / power
    return index, log_slope


@kernel
def find_excesses(
    samples: Complex, segments: Real, sign: float, decade_db: float, of_field: bool
) -> Real:
    """Indices (designs, K) at which sign (level - limit) peaks, and the limits there.

    Rows of `segments` are (from index, to index, limit at angle 0, its slope a radian). Each
    segment's ends are included. Rows are padded with a limit that nothing can exceed.
    """
    room = int(np.sum(segments[:, 1] - segments[:, 0])) + 4 * len(segments)
    found = np.empty((2, len(samples), room))
    found[0], found[1] = MARGIN, sign * np.inf
    most = 0
    for p in range(len(samples)):
        count = 0
        for segment in segments:
            shape = (segment[2], segment[3], sign, decade_db, of_field)
            grid = np.linspace(segment[0], segment[1], int(segment[1] - segment[0]) + 2)
            excess = np.array([_excess(samples[p], index, *shape)[0] for index in grid])
            for i in range(len(grid)):
                before, after = max(i - 1, 0), min(i + 1, len(grid) - 1)
                if (i > 0 and excess[i] <= excess[before]) or excess[i] < excess[after]:
                    continue
                low, high = grid[before], grid[after]
                for _ in range(24):  # golden section, which also finds the cusp of a null
                    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
                    if _excess(samples[p], left, *shape)[0] > _excess(samples[p], right, *shape)[0]:
                        high = right
                    else:
                        low = left
                best = (low + high) / 2
                best = best if _excess(samples[p], best, *shape)[0] > excess[i] else grid[i]
                found[0, p, count], found[1, p, count] = best, _excess(samples[p], best, *shape)[1]
                count += 1
        most = max(most, count)
    return found[:, :, : max(most, 1)].copy()


@kernel
def _excess(
    row: Complex,
    index: float,
    limit_db: float,
    slope_db: float,
    sign: float,
    decade_db: float,
    of_field: bool,
) -> tuple[float, float]:
    """sign (level - limit), and the limit."""
    if slope_db:
        steps = (len(row) - 1) // 2 - MARGIN
        fraction = min(max((index - MARGIN) / steps - 1, -1.0), 1.0)
        limit_db += slope_db * (math.asin(fraction) if of_field else fraction * math.pi / 2)
    return sign * (decade_db * math.log10(power_at(row, index)[0] + 1e-300) - limit_db), limit_db
