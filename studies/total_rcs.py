"""Positions, feed lines and loads together, against the structural and the antenna mode at once."""

from typing import Any

from forward_models import DipoleArray
from forward_models.errors import check_choice
from forward_models.feeds import FedArray
from objectives import at_least, at_most, score, worst_case
from synth import Bounded, FixedLayout, LinePlacement, Load, Study, run_script


def build(
    elements: int = 16, aperture_wl: float = 9.75, vary: str = "both", band_percent: float = 1.0
) -> Study:
    """16 dipoles and their series feed, for low total RCS with gain and side lobes kept."""
    model = FedArray(DipoleArray(modes="auto"), scan_deg=15, r_shifter=0.2, r_input=0.1)
    line = LinePlacement(elements, aperture_wl, min_gap_wl=0.5)
    feed = [
        Bounded("line_phase_deg", 0, 360, elements, start=model.line_phase_deg),
        Bounded("element_line_deg", 0, 180, elements, start=model.element_line_deg),
        *Load(elements),
    ]
    choices: dict[str, Any] = {
        "both": [line, *feed],
        "positions": line,
        "feed": [FixedLayout(line.reference()), *feed],
    }
    check_choice("value of vary", vary, choices)
    gain_dbi, sll_db = score(model, line.reference(), ["realised_gain_dbi", "sll_db"]).values()
    # At one frequency the search would tune resonances too sharp to build.
    band = [1 + step * band_percent / 100 for step in (-1, 0, 1)]
    return Study(
        model=model,
        variables=choices[vary],
        objectives=[worst_case("rcs_sll_db", band)],
        constraints=[
            at_least("realised_gain_dbi", round(gain_dbi - 0.5, 2)),
            at_most("sll_db", round(sll_db, 2)),
        ],
        budget=10_000,
        name="total-rcs",
    )


if __name__ == "__main__":
    run_script(__file__)
