"""Zhang's array, judged at its worst over a band of frequencies and a range of scan angles."""

import numpy as np

from forward_models import DipoleArray
from forward_models.errors import check_count, check_range
from objectives import worst_case
from studies.zhang import PUBLISHED
from synth import LinePlacement, Study, run_script


def build(
    band_percent: float = 5.0, max_scan_deg: float = 15.0, frequencies: int = 9, scans: int = 3
) -> Study:
    """Zhang's 30 dipoles, at their worst over +-5% in frequency and +-15 degrees of scan."""
    check_range("band_percent", band_percent, 0, 50)
    check_range("max_scan_deg", max_scan_deg, 0, 90)
    check_count("frequencies", frequencies, 2, 101)  # at least; the aperture may call for more
    check_count("scans", scans, 2, 101)
    ratios = np.linspace(1 - band_percent / 100, 1 + band_percent / 100, frequencies)
    angles = np.linspace(-max_scan_deg, max_scan_deg, scans)
    return Study(
        model=DipoleArray(),
        variables=LinePlacement(elements=30, aperture_wl=18.85, min_gap_wl=0.5),
        objectives=[
            worst_case("sll_db", ratios, angles, between=True),
            worst_case("gain_loss_db", ratios, angles, between=True),
            worst_case("rcs_sll_db", ratios, between=True),  # the RCS does not scan
        ],
        budget=8_000,
        published=PUBLISHED,
        name="zhang-robust",
    )


if __name__ == "__main__":
    run_script(__file__)
