"""A Yagi-Uda antenna: one driven dipole among parasitic ones, firing along the boom."""

import numpy as np

from forward_models import DipoleArray
from objectives import at_least, worst_case
from synth import Bounded, FixedLayout, LinePlacement, Study, run_script


def build(
    elements: int = 6, boom_wl: float = 1.2, back_db: float = 20.0, band_percent: float = 1.0
) -> Study:
    """A 6-element Yagi's spacings and lengths, for realised gain with 20 dB front-to-back."""
    # At one frequency the rear null is so sharp that two good solvers would part on it.
    band = 1 + np.array([-1, 0, 1]) * band_percent / 100
    return Study(
        model=DipoleArray(modes="auto", radius_wl=0.003, scan_deg=90),
        variables=[
            LinePlacement(elements, boom_wl, min_gap_wl=0.05),
            Bounded("length_wl", 0.38, 0.52, elements),
            FixedLayout({"driven": np.arange(elements) == 1}),  # the first is the reflector
        ],
        objectives=["realised_gain_dbi"],
        constraints=[at_least(worst_case("front_to_back_db", band), back_db)],
        budget=8_000,
        name="yagi",
    )


if __name__ == "__main__":
    run_script(__file__)
