"""A sparse line of isotropic elements, placed for low radiated side lobes."""

from forward_models import ArrayFactor
from synth import LinePlacement, Study, run_script


def build(elements: int = 17, aperture_wl: float = 9.744, min_gap_wl: float = 0.5) -> Study:
    """A sparse line of isotropic elements, placed for low radiated side lobes."""
    return Study(
        model=ArrayFactor(),
        variables=LinePlacement(elements, aperture_wl, min_gap_wl),
        objectives=["sll_db"],
        name="sparse-linear",
    )


if __name__ == "__main__":
    run_script(__file__)
