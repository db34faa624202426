"""Coupled dipoles anywhere in a square, placed to break up the RCS lobes of the regular grid."""

from forward_models import DipoleArray
from synth import PlanarPlacement, Study, run_script


def build(elements: int = 64, side_wl: float = 8.0, min_distance_wl: float = 0.55) -> Study:
    """64 coupled dipoles in a square, placed for low side lobes over the whole (u, v) disc."""
    return Study(
        model=DipoleArray(),
        variables=PlanarPlacement(elements, side_wl, side_wl, min_distance_wl=min_distance_wl),
        objectives=["rcs_sll_db", "sll_db"],
        weights={"sll_db": 0.25},
        budget=8_000,
        name="planar",
    )


if __name__ == "__main__":
    run_script(__file__)
