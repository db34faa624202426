"""A sparse plane whose side lobes stay low wherever it scans within a cone."""

from forward_models import ArrayFactor
from objectives import scan_cone
from synth import PlanarPlacement, Study, run_script


def build(
    elements: int = 64,
    side_wl: float = 7.0,
    max_scan_deg: float = 50.0,
    min_distance_wl: float = 0.5,
) -> Study:
    """64 elements in a square, placed for low side lobes at every scan up to 50 degrees."""
    return Study(
        model=ArrayFactor(),
        variables=PlanarPlacement(elements, side_wl, side_wl, min_distance_wl=min_distance_wl),
        objectives=[scan_cone("sll_db", max_scan_deg)],
        budget=8_000,
        name="wide-scan",
    )


if __name__ == "__main__":
    run_script(__file__)
