"""The difference beam of a monopulse line: its side lobes against the slope through its null."""

import numpy as np

from forward_models import DipoleArray
from forward_models.errors import check_count
from synth import Amplitude, FixedLayout, Study, run_script


def build(elements: int = 32, side_lobes_from_deg: float = 8.0, null_db: float = -50.0) -> Study:
    """Amplitudes of 32 coupled dipoles for a difference beam: low side lobes, and a steep null."""
    check_count("elements", elements, 4)
    x_wl = 0.5 * np.arange(elements)
    halves = FixedLayout({"x_wl": x_wl, "phase_deg": 180.0 * (x_wl < x_wl.mean())})
    return Study(
        model=DipoleArray(),
        variables=[halves, Amplitude(elements, low=0)],
        objectives=["sll_db", "difference_slope_db"],
        constraints=[f"null_depth_db <= {null_db}"],
        main_lobe_width_deg=2 * side_lobes_from_deg,
        budget=5_000,
        name="monopulse",
    )


if __name__ == "__main__":
    run_script(__file__)
