"""A claim over a range must hold between its samples."""

import sys

import numpy as np
import pytest

from forward_models import ArrayFactor, DipoleArray, ElementPattern, InputError
from objectives import scan_cone, score, worst_case
from synth import Amplitude, FixedLayout, LinePlacement, Study

pytestmark = pytest.mark.filterwarnings("error")

RNG = np.random.default_rng(3)
LINE = {"x_wl": np.cumsum(RNG.uniform(0.5, 0.8, 12))}
GRID = np.reshape(np.meshgrid(*[0.7 * np.arange(3)] * 2), (2, -1)) + RNG.uniform(
    -0.08, 0.08, (2, 9)
)
PLANE = {"x_wl": GRID[0], "y_wl": GRID[1]}


def value(model, layout, objective, **settings):
    return score(model, layout, [objective], **settings)[objective.name]


@pytest.mark.parametrize("name", ["sll_db", "gain_loss_db", "active_vswr"])
def test_between_samples_meets_a_dense_scan(name):
    dense = value(DipoleArray(), LINE, worst_case(name, scans_deg=np.linspace(-10, 35, 120)))
    found = value(DipoleArray(), LINE, worst_case(name, scans_deg=[-10, 35], between=True))
    assert found == pytest.approx(dense, abs=0.05)


def test_between_samples_meets_a_dense_band():
    def worst(ratios, **how):
        return value(DipoleArray(), LINE, worst_case("rcs_sll_db", ratios, **how))

    dense = worst(np.linspace(0.95, 1.05, 80))
    assert worst([0.95, 1.05], between=True) == pytest.approx(dense, abs=0.03)


@pytest.mark.parametrize("width_deg", [None, 50])
@pytest.mark.parametrize("element", [None, ElementPattern.cosine(1)])
def test_a_cone_meets_every_azimuth(element, width_deg):
    model, lobe = ArrayFactor(element), {"main_lobe_width_deg": width_deg}
    dense = worst_case("sll_db", scans_deg=[22], azimuths_deg=np.arange(1, 360, 4))
    found = value(model, PLANE, scan_cone("sll_db", 22), **lobe)
    assert found == pytest.approx(value(model, PLANE, dense, **lobe), abs=0.05)


def test_a_lines_cone_is_its_own_plane():
    dense = value(ArrayFactor(), LINE, worst_case("sll_db", scans_deg=[-30, 30]))
    assert value(ArrayFactor(), LINE, scan_cone("sll_db", 30)) == pytest.approx(dense, abs=1e-3)


@pytest.mark.parametrize("kept", [1 << 22, 0])
def test_the_gradient_follows_each_designs_own_cases(kept, monkeypatch):
    monkeypatch.setattr(sys.modules["objectives.worst_case"], "_ENTRIES_KEPT", kept)
    wanted = worst_case("sll_db", scans_deg=[0, 30], between=True)
    scorer = Study(DipoleArray(), LinePlacement(8, 5), [wanted]).scorer
    points = np.random.default_rng(0).uniform(0.2, 0.8, (3, scorer.variables.dimensions))
    here, there = (
        scorer.smooth(points + step, np.full(3, 2.0))[1][:, 0] for step in (0, 1e-6 * points[::-1])
    )
    slopes = (here[:, 1:] * points[::-1]).sum(1)
    assert (there[:, 0] - here[:, 0]) / 1e-6 == pytest.approx(slopes, abs=2e-3)


def test_a_plane_that_scans_in_one_azimuth_says_so():
    def study(**azimuths):
        wanted = [worst_case("sll_db", scans_deg=[-30, 0, 30], **azimuths)]
        return Study(
            ArrayFactor(), [FixedLayout(PLANE), Amplitude(9)], wanted, main_lobe_width_deg=60
        )

    with pytest.warns(UserWarning, match="one azimuth only.*scan_cone"):
        study()
    study(azimuths_deg=[0])


@pytest.mark.parametrize("max_deg", [91, -1, np.nan])
def test_a_cone_past_the_horizon_is_refused(max_deg):
    with pytest.raises(InputError, match="half angle"):
        scan_cone("sll_db", max_deg)
