"""Planet's .msi: a peak gain, and the decibels below it round a horizontal and a vertical cut."""

import re

import numpy as np

from forward_models.embedded.sampled import ISOTROPIC_V, SampledPattern, unit_vectors
from forward_models.errors import InputError
from forward_models.model import Real
from synth.files.patterns.blocks import CUT_SHORT, NUMBER, line_at, numbers, rows, whole

ENDING = ".msi"
MARK = re.compile(r"(?im)^\W*horizontal[ \t,;]+\d+\W*$")

_DIPOLE_DBI = 2.15


def read(text: str) -> list[SampledPattern]:
    """Boresight becomes +z. The horizontal angle rises toward +x, and the vertical toward +y."""
    text = text.lower()
    if not (gain := re.search(rf"(?m)^\W*gain\b(.*?)({NUMBER})(.*)", text)):
        raise InputError("It has no line such as 'GAIN 9 dBi'. Add one.")
    # The format's own unit is dBd.
    peak_dbi = numbers(gain[2], 1)[0] + _DIPOLE_DBI * ("dbi" not in gain[1] + gain[3])
    horizontal, vertical = _cut(text, "horizontal"), _cut(text, "vertical")
    theta, phi = np.meshgrid(np.arange(181.0), np.arange(360.0), indexing="ij")
    u, v, w = np.moveaxis(unit_vectors(theta, phi).round(12) + 0.0, -1, 0)
    across = np.interp(np.degrees(np.arctan2(u, w)), *horizontal, period=360)
    down = np.interp(np.degrees(np.arcsin(v)), *vertical, period=360)
    # Off the cuts, their losses are added. What both lose at boresight counts once.
    shared = min(np.interp(0, *cut, period=360) for cut in (horizontal, vertical))
    volts = ISOTROPIC_V * 10 ** ((peak_dbi - across - down + shared) / 20)
    return [
        SampledPattern(
            theta[:, 0],
            phi[0],
            volts[..., None] * [1, 0],
            frequency_hz=_frequency_hz(text),
            measure="gain",
            phased=False,
        )
    ]


def _cut(text: str, name: str) -> tuple[Real, Real]:
    heading = re.search(rf"(?m)^\W*?{name}[ \t,;]+(\d+)[ \t,;]*$", text)
    if not heading:
        raise InputError(f"It has no line such as '{name.upper()} 360'. {CUT_SHORT}")
    body = re.split(r"(?m)^[ \t]*[a-z]{3}", text[heading.end() :], maxsplit=1)[0]
    count = whole(float(heading[1]), "angles")
    angle, loss = rows(body, 2, count, line_at(text, heading.end())).T
    if np.diff(np.sort(angle % 360), append=(angle % 360).min() + 360).max() > 45:
        raise InputError(f"Its {name} cut does not go round a whole turn. {CUT_SHORT}")
    return angle, loss if loss.max() > 0 else -loss  # Some makers write the loss as a level.


def _frequency_hz(text: str) -> float | None:
    """A band, such as 1710-1880, is no one frequency."""
    given = re.search(rf"(?m)^\W*frequency[ \t,;]+({NUMBER})[ \t]*([mg]hz)?[ \t,;]*$", text)
    return (
        (numbers(given[1], 1)[0] * (1e9 if given[2] == "ghz" else 1e6) or None) if given else None
    )
