"""Lu et al.: 8 helices placed to break up the grating lobes of their RCS."""

from dataclasses import replace

import numpy as np

from forward_models import ArrayFactor, ReducedArray
from forward_models.fullwave import ready_element
from forward_models.model import Gradient, Real, summed
from objectives import Fields, Terms
from objectives.registry import as_objective
from synth import LinePlacement, Study, run_script

_SIDE_LOBES = as_objective("rcs_sll_db")  # eq. 18, with the main lobe left out


def both_polarisations(fields: Fields) -> Terms:
    """The side lobes of VV and of HH together, so that the highest of either counts."""
    vv, hh = (_SIDE_LOBES.terms(fields.at(polarisation=axis)) for axis in "yx")  # type: ignore[arg-type]

    def gradient(shares: Real) -> Gradient:
        parts = zip((vv, hh), np.hsplit(shares, [vv.values.shape[1]]), strict=True)
        return summed(*(terms.gradient(share) for terms, share in parts if terms.gradient))

    return Terms(np.hstack([vv.values, hh.values]), gradient if vv.gradient else None)


def build(
    elements: int = 8, aperture_wl: float = 4.55, min_gap_wl: float = 0.5, reduced: bool = False
) -> Study:
    """Lu et al.: 8 helices placed to break up the grating lobes of their RCS."""
    variables = LinePlacement(elements, aperture_wl, min_gap_wl)
    if reduced:  # the helices themselves, over a ground and in full wave
        model = ReducedArray(ready_element("helix"), min_gap_wl=min_gap_wl)
        worst = replace(_SIDE_LOBES, name="worst_rcs_sll_db", measure=both_polarisations, solves=2)
        return Study(model, variables, [worst], budget=8_000, name="lu-helix")
    factor = ArrayFactor(relative=True)  # the paper's levels are relative to the peak
    return Study(factor, variables, [_SIDE_LOBES], name="lu-helix")


if __name__ == "__main__":
    run_script(__file__)
