"""Taylor tests through the whole chain: cube, variables, model, smoothed objective."""

import numpy as np
import pytest

from forward_models import ArrayFactor, DipoleArray, ElementPattern
from forward_models.feeds import FedArray
from objectives import Mask, mask_excess, null_level, sector_mean, sector_peak, worst_case
from synth import (
    Amplitude,
    Bounded,
    FixedLayout,
    LinePlacement,
    Load,
    Phase,
    PlanarPlacement,
    RingPlacement,
    Study,
)

COMMON = [
    *("sll_db", "field_db", "gain_loss_db", "beam_width_deg", "rcs_peak_db", "rcs_sll_db"),
    sector_peak("rcs", 20, 50),
    sector_mean("rcs", 20, 50),
    sector_mean("radiation", -60, -30),
    null_level("radiation", [30, -41]),
    mask_excess("radiation", Mask((-2, 2, 30, 80), (None, None, -10, -25), (-1, -1, None, None))),
    worst_case("sll_db", [0.95, 1.05], [-10, 15]),
]
BEHIND = ["front_to_back_db", sector_peak("radiation", 120, 240, name="behind")]
BISTATIC = sector_peak("rcs", -60, -20, incident_deg=(20, 10))
FED = [*COMMON, "directivity_dbi", "realised_gain_dbi", "first_null_sll_db", BISTATIC]
DIPOLES = [*FED, "active_vswr"]
HEIGHT, LENGTH = Bounded("z_wl", 0, 0.4, 9), Bounded("length_wl", 0.4, 1.1, 9)
LINES = [Bounded("line_phase_deg", 0, 180, 9), Bounded("element_line_deg", 0, 90, 9)]
CIRCULAR = ElementPattern.cosine(1, rear_db=-20, polarisation="rhcp")
LINE, ELEMENT = LinePlacement(9, 5.5), ElementPattern.cosine(1)
DRIVE = [Amplitude(9, low=0.5), Phase(9, 20)]
CASES = {
    "dipoles on a line": (DipoleArray(), LINE, DIPOLES),
    "scanned, driven and loaded": (
        DipoleArray(scan_deg=10, source_ohm=20 + 5j, frequency_ratio=0.97),
        [LINE, DRIVE, Load(9)],
        DIPOLES,
    ),
    "symmetric": (
        DipoleArray(),
        [LinePlacement(9, 5.5, symmetric=True), Load(9, symmetric=True)],
        DIPOLES,
    ),
    "unequal dipoles": (
        DipoleArray(),
        [LINE, FixedLayout({"length_wl": np.linspace(0.4, 0.6, 9)})],
        DIPOLES,
    ),
    "dipoles in a rectangle": (
        DipoleArray(scan_deg=10, scan_phi_deg=30),
        [PlanarPlacement(9, 2.5, 3.0), DRIVE, Load(9)],
        DIPOLES,
    ),
    "one mode over a ground": (DipoleArray(ground_wl=0.25), [LINE, HEIGHT, Load(9)], DIPOLES),
    "many modes on a line": (DipoleArray(modes="auto"), [LINE, DRIVE, Load(9)], DIPOLES),
    "many modes, with parasitic elements": (
        DipoleArray(modes="auto", scan_deg=10, frequency_ratio=1.1),
        [LINE, HEIGHT, LENGTH, DRIVE, Load(9), FixedLayout({"driven": [1, 1, 0] * 3})],
        [*DIPOLES, *BEHIND],
    ),
    "many modes in a rectangle over a ground": (
        DipoleArray(modes="auto", ground_wl=0.2, scan_deg=10, scan_phi_deg=30),
        [PlanarPlacement(9, 2.5, 3.0), DRIVE],
        [*DIPOLES, "cross_polar_db"],
    ),
    "a series feed": (
        FedArray(DipoleArray(), scan_deg=12, r_shifter=0.2, r_coupler=0.1j, r_input=0.1),
        [LINE, DRIVE[1], LINES, Load(9)],
        FED,
    ),
    "a parallel feed": (
        FedArray(feed="parallel", r_sum=0.1, compensate=False, taper="taylor", frequency_ratio=1.1),
        [LINE, LINES[0], Bounded("element_line_deg", 0, 20, 9), Load(9)],
        FED[:-1],
    ),
    "conformal factor": (
        ArrayFactor(CIRCULAR, CIRCULAR, scan_deg=10, region="sphere"),
        [
            LINE,
            HEIGHT,
            DRIVE,
            FixedLayout({"tilt_deg": np.linspace(-40, 40, 9), "azimuth_deg": 30}),
        ],
        ["sll_db", "rcs_sll_db", "directivity_dbi", "cross_polar_db", "axial_ratio_db", *BEHIND],
    ),
    "factor with heights": (ArrayFactor(scan_deg=8), [LINE, HEIGHT], [*COMMON, "directivity_dbi"]),
    "an endfire beam": (
        ArrayFactor(scan_deg=85),
        [LinePlacement(9, 2.6, 0.25), Bounded("z_wl", 0, 0.1, 9)],
        ["beam_width_deg"],
    ),
    "factor on a line": (ArrayFactor(scan_deg=-8), [LINE, DRIVE], [*COMMON, "directivity_dbi"]),
    "factor with elements": (ArrayFactor(ELEMENT, ELEMENT), [LINE, DRIVE], COMMON),
    "factor turned round a zone": (
        ArrayFactor(scan_deg=10),
        PlanarPlacement(
            19,
            outline_wl=[(-2, -2), (2, -2), (2, 2), (0, 1.4), (-2, 2)],
            rotations=3,
            keep_out_wl=[[(0.8, 0), (1.4, 0), (1, 0.5)]],
            fixed_wl=[(0, 0)],
        ),
        ["sll_db", "rcs_sll_db"],
    ),
    "factor on rings": (ArrayFactor(), RingPlacement((1, 5, 14, 9), 4.4), ["sll_db"]),
    "factor in a circle": (
        ArrayFactor(),
        [PlanarPlacement(10, diameter_wl=3.5, symmetric=True), Amplitude(10, 0.5, symmetric=True)],
        [*COMMON, "directivity_dbi"],
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.filterwarnings("ignore:The loads vary")
def test_the_remainder_falls_with_the_square_of_the_step(case):
    study = Study(*CASES[case], main_lobe_width_deg=28)
    assert all(study.scorer.analytic())
    rng = np.random.default_rng(1)
    point = rng.uniform(0.1, 0.9, study.scorer.variables.dimensions)
    way = rng.normal(size=len(point))
    way /= np.linalg.norm(way)
    steps = np.array([0, 4e-4, 1e-4, -1e-4])  # short, so that no lobe enters at endfire
    slopes = study.scorer.smooth(point + steps[:, None] * way, np.full(4, 4.0))[1]
    value, slope = slopes[..., 0], slopes[0, :, 1:] @ way
    coarse, fine = abs(value[1:3] - value[0] - steps[1:3, None] * slope)
    central = (value[2] - value[3]) / 2e-4
    for index, name in enumerate(study.goal.columns):
        # A wrong gradient would give 4, not 16. Interpolated peaks leave a little noise.
        assert fine[index] < coarse[index] / 10 + 3e-7, name
        assert slope[index] == pytest.approx(central[index], rel=3e-3, abs=3e-3), name


def test_a_plain_function_gets_finite_differences():
    def second_position(design):
        return design["x_wl"][1]

    study = Study(ArrayFactor(), LinePlacement(3, 3.0, 1.0), [second_position, "sll_db"])
    assert study.scorer.analytic() == [False, True]
    slopes = study.scorer.smooth(np.array([[0.2, 0.6]]), np.ones(1))[1]
    assert slopes[0, 0] == pytest.approx(
        [1.25, 0.6 / 0.64, -0.2 / 0.64], abs=1e-5
    )  # 1 + a / (a + b)
    assert study.run(budget=300).summary["gradients"] == {
        "second_position": "finite differences",
        "sll_db": "analytic",
    }
