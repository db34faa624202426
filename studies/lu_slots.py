"""Lu et al.: 12 waveguide slots placed to break up the grating lobes of their RCS."""

from forward_models import ArrayFactor
from synth import LinePlacement, Study, run_script


def build(elements: int = 12, aperture_wl: float = 8.1336, min_gap_wl: float = 0.5) -> Study:
    """Lu et al.: 12 waveguide slots placed to break up the grating lobes of their RCS."""
    return Study(
        model=ArrayFactor(relative=True),  # the paper's levels are relative to the peak
        variables=LinePlacement(elements, aperture_wl, min_gap_wl),
        objectives=["rcs_sll_db"],  # eq. 18, with the main lobe left out
        budget=150_000,
        name="lu-slots",
    )


if __name__ == "__main__":
    run_script(__file__)
