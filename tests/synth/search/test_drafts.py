"""Drafts, against plain NumPy and against trying every choice."""

from itertools import combinations

import numpy as np
import pytest

from forward_models import ArrayFactor, DipoleArray
from forward_models._numerics.threads import one_thread
from synth import Amplitude, LinePlacement, PlanarPlacement, Study, Thinning
from synth.search.drafts import swaps
from synth.search.drafts.drafter import _regions, drafter_for
from synth.search.drafts.lattice import LatticeDraft
from synth.search.drafts.norm import PatternNorm
from synth.search.drafts.placement import _OPENING
from tests.synth.run.test_resume import run, stop_at
from tests.synth.small import contents

PLACEMENTS = {
    "plane": (ArrayFactor(), PlanarPlacement(20, 4, 3), "sll_db"),
    "steered": (ArrayFactor(scan_deg=25, scan_phi_deg=30), PlanarPlacement(20, 4, 3), "sll_db"),
    "turned": (ArrayFactor(), PlanarPlacement(21, diameter_wl=4, rotations=3), "sll_db"),
    "rcs": (
        ArrayFactor(relative=True),
        PlanarPlacement(20, 4, 4, None, 0.55, "both"),
        "rcs_sll_db",
    ),
    "line": (ArrayFactor(frequency_ratio=1.1, scan_deg=-10), LinePlacement(50, 30), "sll_db"),
    "mirrored line": (ArrayFactor(), LinePlacement(51, 30, symmetric=True), "sll_db"),
}


def grid(side, count, **settings):
    x, y = np.indices((side, side)).reshape(2, -1) / 2
    width_deg = 2 * np.degrees(np.arcsin(3.2 / side))
    variables = Thinning(x, count, y, **settings)
    return Study(ArrayFactor(), variables, ["sll_db"], main_lobe_width_deg=width_deg)


@pytest.mark.parametrize("name", PLACEMENTS)
def test_a_sharp_norm_is_the_side_lobe_level_and_has_the_right_gradient(name):
    study, rng = Study(*PLACEMENTS[name]), np.random.default_rng(0)
    loose, point = study.variables.loose(), rng.random(study.variables.dimensions)
    whole = loose.whole(loose.loosened(point))
    norm = PatternNorm(*_regions(study.scorer, study.goal), np.full(2, np.ptp(whole[0])), 24)
    level_db = 10 / np.log(10) * norm(whole, 12, np.zeros(whole.shape))
    assert level_db == pytest.approx(study.scorer(point[None])[0, 0], abs=0.05)

    cost, free = drafter_for(study.scorer, study.goal).method._cost, loose.scattered(rng)
    way = rng.normal(size=free.shape)
    above, below = (cost(_OPENING[2], free + step * way)[0] for step in (2e-4, -2e-4))
    slope = np.sum(cost(_OPENING[2], free)[1] * way)
    assert (above - below) / 4e-4 == pytest.approx(slope, rel=0.01, abs=0.005)  # single precision


@pytest.mark.parametrize("keep_outermost", [True, False])
def test_annealing_finds_the_best_of_all_choices(keep_outermost):
    thinning = Thinning(np.arange(23) / 2, 15, symmetric=True, keep_outermost=keep_outermost)
    study, (sites, count) = (
        Study(ArrayFactor(), thinning, "sll_db"),
        (thinning.dimensions, 7 - keep_outermost),
    )
    every = np.array([np.isin(np.arange(sites), on) for on in combinations(range(sites), count)])
    assert study.run(budget=300).fitness == pytest.approx(study.scorer(1.0 * every).min())


def test_leaving_the_outermost_free_keeps_the_main_lobes_limit():
    kept, free = (
        Study(ArrayFactor(), grid(6, 12, keep_outermost=k).variables, "sll_db")
        for k in (True, False)
    )
    assert (kept.variables.dimensions, free.variables.dimensions) == (34, 36)
    assert kept.fields().lobe_limit("radiation") == free.fields().lobe_limit("radiation")


@pytest.mark.parametrize("symmetric", [False, True])
def test_ffts_thin_a_grid_too_large_for_a_table(symmetric, monkeypatch):
    monkeypatch.setattr(swaps, "_MOST_ENTRIES", 0)
    study = grid(24, 254, symmetric=symmetric)
    assert isinstance(drafter_for(study.scorer, study.goal).method, LatticeDraft)
    assert study.run(budget=10_000).fitness < -23.5  # the published level


@pytest.mark.parametrize(
    ("parts", "limits", "faithful"),
    [
        ((ArrayFactor(), PlanarPlacement(9, 3, 3), ["sll_db", "rcs_sll_db"]), [], True),
        ((ArrayFactor(), PlanarPlacement(9, 3, 3), ["sll_db"]), ["directivity_dbi >= 9"], False),
        ((DipoleArray(), PlanarPlacement(9, 3, 3), ["sll_db"]), [], False),
        ((ArrayFactor(), PlanarPlacement(9, 3, 3), ["directivity_dbi"]), [], None),
        ((ArrayFactor(), [PlanarPlacement(9, 3, 3), Amplitude(9)], ["sll_db"]), [], None),
        ((ArrayFactor(), LinePlacement(9, 6), ["sll_db"]), [], None),
    ],
)
def test_which_studies_are_drafted(parts, limits, faithful):
    study = Study(*parts, constraints=limits, main_lobe_width_deg=40)
    drafter = drafter_for(study.scorer, study.goal)
    assert (drafter and drafter.faithful) == faithful


@pytest.mark.parametrize("make", [lambda: Study(*PLACEMENTS["plane"]), lambda: grid(8, 30)])
def test_drafts_are_charged_replayed_and_alike_on_any_number_of_threads(make, tmp_path):
    with pytest.raises(KeyboardInterrupt), one_thread():
        run(tmp_path / "broken", "hybrid", 700, make(), progress=stop_at(300))
    run(tmp_path / "broken", "hybrid", 1000, make(), resume=True)
    whole = run(tmp_path / "whole", "hybrid", 1000, make())
    assert contents(tmp_path / "broken") == contents(tmp_path / "whole")
    assert 750 <= whole.summary["evaluations"] <= 1000 and not whole.summary["gradient_calls"]
