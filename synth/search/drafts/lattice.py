"""Drafts of a large thinned grid, by FFTs.

Each site takes a weight from 0 to 1, which descends on a norm of the whole pattern while a growing
force drives it to one end or the other.
"""

import math
from itertools import product

import numpy as np
from scipy import fft

from forward_models.model import Real
from synth.search.drafts.region import Region
from synth.variables.base import Choice

_PER_LOBE = 4
_MOST_SAMPLES = 8_000_000
_MOMENTUM, _STEP = 0.9, 0.08
_FORCES = 0.3, 2.2  # at first and at last, over the norm's own slope


class LatticeDraft:
    steps_an_evaluation = 0.125
    most_steps = 1500

    def __init__(self, choice: Choice, region: Region, pitches_wl: Real) -> None:
        places = np.r_[choice.free.ravel(), choice.kept]
        cells = np.array([places.real - places.real.min(), places.imag - places.imag.min()])
        cells = np.rint(cells / pitches_wl[:, None]).astype(int)
        self._choice, self._shape = choice, tuple(cells.max(1) + 1)
        free, self._kept = np.split(np.ravel_multi_index(cells, self._shape), [choice.free.size])
        self._free: np.ndarray = free.reshape(choice.free.shape)
        self._size = [fft.next_fast_len(_PER_LOBE * n, True) if n > 1 else 1 for n in self._shape]
        periods = 1 / (region.turns * pitches_wl)
        u, v = fft.fftfreq(self._size[0]), fft.rfftfreq(self._size[1])
        aliases = (
            range(-(far := math.ceil(reach / period) * (size > 1)), far + 1)
            for reach, period, size in zip(region.reach, periods, self._size, strict=True)
        )
        self._shares = np.zeros((len(u), len(v)), np.float32)
        half_step = max(p / n / 2 for p, n in zip(periods, self._size, strict=True) if n > 1)
        for m, n in product(*aliases):
            offsets = np.add.outer((u + m) * periods[0], 1j * (v + n) * periods[1])
            # The sample nearest each edge of the region stands for that edge.
            for way in (-half_step, half_step):
                moved = offsets * (1 + way / np.maximum(abs(offsets), half_step))
                self._shares[:] = np.maximum(self._shares, region.shares(moved))

    @staticmethod
    def pitches(choice: Choice) -> Real | None:
        """Those of the rectangular grid that holds the sites, if there is one of a modest size."""
        places, found, samples = np.r_[choice.free.ravel(), choice.kept], [], 1.0
        for axis in (places.real, places.imag):
            gaps = np.diff(np.sort(axis))
            pitch = gaps[gaps > 1e-3].min(initial=np.inf)
            if pitch < np.inf:
                pitch = np.ptp(axis) / round(np.ptp(axis) / pitch)
                cells = (axis - axis.min()) / pitch
                samples *= (
                    _PER_LOBE * (cells.max() + 1)
                    if abs(cells - cells.round()).max() < 0.01
                    else np.inf
                )
            found.append(pitch if pitch < np.inf else 1.0)
        return np.array(found) if samples <= _MOST_SAMPLES else None

    def __call__(self, start: Real | None, steps: int, rng: np.random.Generator) -> Real:
        """A point of the cube, always from scratch."""
        count, sites = self._choice.count, len(self._free)
        weights = np.clip(count / sites + rng.normal(0, 0.1, sites), 0, 1)
        velocity, shift = np.zeros(sites), 0.0
        for step, force in enumerate(np.geomspace(*_FORCES, steps)):
            slope = self._slope(weights, 1 + 3 * step // steps)
            slope -= slope.mean()
            between = (weights > 0) & (weights < 1)
            if not between.any():
                break
            slope /= math.sqrt(np.mean(slope[between] ** 2)) + 1e-300
            velocity = _MOMENTUM * velocity + _STEP * (force * (2 * weights - 1) - slope)
            wanted = weights + velocity
            for _ in range(4):  # Newton's steps to the shift that keeps the count
                moved = np.clip(wanted - shift, 0, 1)
                shift += (moved.sum() - count) / max(((moved > 0) & (moved < 1)).sum(), sites / 20)
            velocity, weights = moved - weights, moved
        return weights

    def _slope(self, weights: Real, squarings: int) -> Real:
        """In proportion to the gradient of the norm of order 2^`squarings`."""
        grid: np.ndarray = np.zeros(self._shape, np.float32)
        grid.put(self._kept, 1)
        grid.put(self._free, np.repeat(weights, self._free.shape[-1]))
        # The rows of zeros that pad the grid need no transform of their own.
        field = fft.fft(fft.rfft(grid, self._size[1]), self._size[0], 0, overwrite_x=True)
        level = self._shares * (field.real**2 + field.imag**2)
        level = part = np.maximum(level / level.max(), 1e-2)
        for _ in range(squarings):
            part = part * part
        field *= part / level * self._shares
        back = fft.irfft(fft.ifft(field, axis=0, overwrite_x=True)[: len(grid)], self._size[1])
        return back[:, : self._shape[-1]].ravel()[self._free].sum(1, dtype=float)
