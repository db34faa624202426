"""GRASP's .cut: a title, a line of seven numbers and the field, for each cut. |E|^2 is the gain."""

import re

import numpy as np

from forward_models.embedded.sampled import ISOTROPIC_V, SampledPattern, from_circular, turned
from forward_models.errors import InputError
from forward_models.model import Complex, Real
from synth.files.patterns.blocks import CUT_SHORT, NUMBER, numbers, pairs, rows, whole

ENDING = ".cut"
MARK = re.compile(r"(?i)\A\s*Field data in cuts")

_SWEEP = re.compile(rf"(?i)\s*(?:{NUMBER}[\s,;]+){{4}}[+-]?\d[\s,;]+\d[\s,;]+\d[\s,;]*")

_Cut = tuple[Real, Real, Complex]


def read(text: str) -> list[SampledPattern]:
    """A cut that comes again opens a new field. The file does not say what differs between them."""
    lines = text.rstrip().split("\n")
    sets: list[dict[float, _Cut]] = []
    at, phased = 0, True
    while at < len(lines):
        sweep = next(
            (n for n in range(at, min(at + 4, len(lines))) if _SWEEP.fullmatch(lines[n])), None
        )
        if sweep is None or sum(bool(line.strip()) for line in lines[at:sweep]) > 1:
            raise InputError(
                f"A cut should start on line {at + 1}, with a title and seven numbers. {CUT_SHORT}"
            )
        start, step, count, fixed, basis, kind, parts = numbers(lines[sweep], 7, sweep + 1)
        if kind not in (1, 2) or parts not in (2, 3):
            raise InputError(f"Line {sweep + 1} gives neither a polar nor a conical cut.")
        at = sweep + 1 + whole(count, "angles")
        field = pairs(rows("\n".join(lines[sweep + 1 : at]), 2 * int(parts), int(count), sweep + 2))
        if np.abs(field[:, 2:]).max(initial=0) > 1e-3 * np.abs(field).max():
            raise InputError("It holds a near field, with three components. Export a far field.")
        angles = start + step * np.arange(count), np.full(int(count), fixed)
        theta, phi = angles if kind == 1 else angles[::-1]
        if not sets or fixed in sets[-1]:
            sets.append({})
        sets[-1][fixed] = theta, phi, ISOTROPIC_V * _components(field[:, :2], phi, abs(basis))
        phased &= abs(basis) < 4
    if any(cuts.keys() != sets[0].keys() for cuts in sets):
        raise InputError(f"Its sets of cuts differ in their angles. {CUT_SHORT}")
    return [
        SampledPattern.from_samples(
            *map(np.concatenate, zip(*cuts.values(), strict=True)),
            measure="realised gain",
            phased=phased,
        )
        for cuts in sets
    ]


def _components(field: Complex, phi_deg: Real, basis: float) -> Complex:
    """By GRASP's ICOMP. Its circular components are built on Ludwig's third definition."""
    match basis:
        case 1:
            return field
        case 2:
            return turned(from_circular(*field.T), phi_deg)
        case 3:
            return turned(field, phi_deg)
        case 4:  # the axes of the polarisation ellipse
            return np.linalg.norm(field, axis=1, keepdims=True) * [1, 0]
        case 9:  # the total, and a ratio
            return np.abs(field[:, :1]) * [1, 0]
    raise InputError(
        "It holds ratios of components. Export theta and phi, linear or circular ones."
    )
