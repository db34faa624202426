"""A cosecant-squared or flat-topped beam from a line, with the least side lobes."""

import numpy as np

from forward_models import ArrayFactor
from forward_models.errors import check_choice, check_count, check_range
from objectives import Mask, at_most, mask_excess
from synth import Amplitude, FixedLayout, Phase, Study, run_script


def build(shape: str = "cosecant", elements: int = 24, ripple_db: float = 1.0) -> Study:
    """A line's weights for a cosecant-squared beam from 5 to 40 degrees, or shape=flat."""
    check_choice("shape", shape, ("cosecant", "flat"))
    check_count("elements", elements, 4)
    check_range("ripple_db", ripple_db, 0.01, 20)
    if shape == "flat":
        angles, wanted_db, gap_deg = np.array([-15, 15]), np.zeros(2), (5, 5)
    else:  # the echo of a target at one height is then the same at any range beyond 10 degrees
        angles, gap_deg = np.linspace(5, 40, 15), (6, 8)
        wanted_db = np.minimum(
            20 * np.log10(np.sin(np.radians(10)) / np.sin(np.radians(angles))), 0
        )
    beam = Mask(tuple(angles), tuple(wanted_db), tuple(wanted_db - ripple_db))
    edges = (-90, angles[0] - gap_deg[0], angles[0], angles[-1] + gap_deg[1], 90)
    outside = Mask(edges, upper_db=(0, 0, None, 0, 0))
    return Study(
        model=ArrayFactor(),
        variables=[
            FixedLayout({"x_wl": 0.5 * np.arange(elements)}),
            Amplitude(elements, low=0),
            Phase(elements),
        ],
        objectives=[mask_excess("radiation", outside, name="side_lobes_db")],
        constraints=[at_most(mask_excess("radiation", beam, name="beam_mask_db"), 0)],
        budget=5_000,
        name="shaped-beam",
    )


if __name__ == "__main__":
    run_script(__file__)
