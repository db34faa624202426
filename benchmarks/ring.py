"""Problem T10 of the CEC 2011 competition: the weights of a ring of 12, with no gradient.

The fitness is as the competition's code has it, so that published figures compare: a radius of
6 / (2 pi) wavelengths, 300 azimuths, and nulls at 50 and 120, which that code reads as radians.
"""

from dataclasses import dataclass

import numpy as np

from objectives import objective
from synth import Bounded, Study

AZIMUTH_DEG = np.linspace(0, 360, 300)
BEAM_DEG, WIDEST_DEG, NULLS = 180, 80, (50, 120)


@dataclass(frozen=True)
class Ring:
    """Opposite elements have conjugate weights, so the field is real."""

    inputs = frozenset({"weight", "shift_deg"})
    provides = frozenset()
    block_size = 128

    def solve(self, designs):
        azimuth = np.r_[np.radians(AZIMUTH_DEG), NULLS]
        places = np.arange(6)[:, None] * np.pi / 6
        path = 6 * (np.cos(azimuth - places) - np.cos(np.radians(BEAM_DEG) - places))
        weights = designs["weight"] * np.exp(1j * np.radians(designs["shift_deg"]))
        return abs((weights @ np.exp(1j * path)).real)


@objective(batch=True, unit="dB")
def t10(fields):
    """The side-lobe level in dB, with penalties on the beam's width, its aim and the nulls."""
    field, nulls = np.hsplit(fields.solution, [300])
    before, after, index = np.roll(field, 1, 1), np.roll(field, -1, 1), np.arange(300)
    peak, top = field.argmax(1)[:, None], field.max(1)
    second = np.sort(np.where((field > before) & (field > after), field, 1e-9))[:, -2]
    dips = (field < before) & (field < after) & (index > 0) & (index < 299)
    width_deg = 0
    for offset in (index - peak, peak - index):
        steps = np.where(dips & (offset > 0) & (offset <= 150), offset, np.inf).min(1)
        width_deg += np.where(steps < np.inf, steps * AZIMUTH_DEG[1], 180)
    squint_deg = abs(AZIMUTH_DEG[peak[:, 0]] - BEAM_DEG)
    penalties = np.maximum(width_deg - WIDEST_DEG, 0) + np.where(squint_deg < 5, 0, squint_deg)
    return 20 * np.log10(second / top) + nulls.sum(1) / top + penalties


def build() -> Study:
    variables = [Bounded("weight", 0.2, 1, 6), Bounded("shift_deg", -180, 180, 6)]
    return Study(Ring(), variables, [t10], name="t10")
