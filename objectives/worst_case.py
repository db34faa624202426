"""Any objective, at its worst over frequencies and scan angles."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from forward_models.errors import InputError, check_positive, check_range
from forward_models.model import Gradient, Real, summed
from objectives.fields import Fields
from objectives.registry import Objective, ObjectiveLike, Terms, as_objective


def worst_case(
    objective: ObjectiveLike,
    frequency_ratios: Sequence[float] | Real = (),
    scans_deg: Sequence[float] | Real = (),
    name: str | None = None,
) -> Objective:
    """The worst value over every pair of these frequencies and scan angles.

    A ratio is to the design frequency, at which lengths in wavelengths are stated. Each case is
    judged against the equally spaced array at its own frequency and scan.
    """
    inner = as_objective(objective)
    for ratio in frequency_ratios:
        check_positive("A frequency ratio", ratio)
    for scan in scans_deg:
        check_range("A scan angle", scan, -90, 90)
    given = ("frequency_ratio", frequency_ratios), ("scan_deg", scans_deg)
    axes = {setting: [float(x) for x in values] for setting, values in given if len(values)}
    if not axes:
        raise InputError("worst_case needs frequency_ratios, scans_deg or both.")
    cases = [dict(zip(axes, case, strict=True)) for case in itertools.product(*axes.values())]

    def measure(fields: Fields) -> Terms:
        parts = [inner.terms(fields.at(**case)) for case in cases]
        values = np.hstack([part.values for part in parts])
        pull_backs = [part.gradient for part in parts if part.gradient]
        if len(pull_backs) < len(parts):
            return Terms(values)

        def gradient(shares: Real) -> Gradient:
            pieces = np.hsplit(
                shares, np.cumsum([part.values.shape[1] for part in parts[:-1]], dtype=int)
            )
            pairs = zip(pull_backs, pieces, strict=True)
            return summed(*(pull_back(piece) for pull_back, piece in pairs if piece.any()))

        return Terms(values, gradient)

    return dataclasses.replace(
        inner,
        name=name or f"worst_{inner.name}",
        measure=measure,
        solves=inner.solves * len(cases),
        parameters={"of": inner.name} | inner.parameters | axes,
    )
