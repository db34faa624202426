"""Every placement study runs, and its gain is confirmed by NEC-2."""

import subprocess
import sys

import numpy as np
import pytest

from objectives import score, sector_peak
from studies import (
    lu_helix,
    lu_slots,
    planar,
    rcs_mask,
    sparse_linear,
    thinned,
    zhang,
    zhang_robust,
)
from studies.reproduce import lu as lu_paper
from studies.reproduce import zhang as zhang_paper
from synth import load
from tests.studies import nec2

# What `synth run zhang` found. On another processor the search may end in another optimum.
# fmt: off
WINNER = (
    0, 0.78295, 1.95179, 2.68547, 3.51355, 4.04035, 4.85284, 5.44207, 5.97336, 6.51429,
    7.12061, 7.73371, 8.34824, 8.98615, 9.59731, 10.20072, 10.73437, 11.23781, 11.77757, 12.27757,
    12.85243, 13.39549, 13.95838, 14.45838, 15.0039, 15.5039, 16.38829, 17.353, 17.853, 18.85,
)
# fmt: on


@pytest.mark.parametrize(
    ("script", "budget", "gain_db"),
    [
        (lu_slots, 1500, 8.5),
        (lu_helix, 1500, 6.5),
        (sparse_linear, 1500, 6.5),
        (thinned, 5000, 8),
        (planar, 250, 10),
        (zhang_robust, 100, 9),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_a_small_budget_already_beats_the_regular_array(script, budget, gain_db):
    result = script.build().run(budget=budget)
    assert result.fitness < result.summary["reference"]["fitness"] - gain_db
    assert result.study.evaluate(result.best)["fitness"][0] == pytest.approx(
        result.fitness, abs=1e-3
    )


def test_a_study_runs_as_a_script(tmp_path):
    command = [sys.executable, lu_helix.__file__, "--budget", "100", "--seed", "3"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert load(tmp_path / "runs/lu-helix-hybrid-3").summary["seed"] == 3


def test_nec_agrees_on_the_winning_layout():
    ours = zhang.build().evaluate({"x_wl": WINNER}).iloc[0]
    assert ours["fitness"] < -10.5
    assert nec2.zhang_levels(WINNER) == pytest.approx((ours["sll_db"], ours["rcs_sll_db"]), abs=0.7)


def test_nec_confirms_that_we_beat_zhang(tmp_path):
    table = zhang_paper.reproduce(tmp_path, budget=12_000).set_index("quantity")
    assert table.filter(like="layout:", axis=0)["difference"].abs().max() < 0.35  # to FEKO
    ours = table.filter(like="our best", axis=0)["computed"].to_numpy()
    assert ours[-1] < -8.5
    x = np.loadtxt(tmp_path / "zhang_best.csv", delimiter=",", skiprows=1)[:, 1]
    sll_db, rcs_sll_db = nec2.zhang_levels(x)
    assert sll_db < -18.83 and rcs_sll_db < 13.27 - 2  # nec2c's figures for the published layout
    assert (tmp_path / "zhang_patterns.png").exists()


def test_nec_confirms_the_notch():
    result, sector = rcs_mask.build().run(budget=2500), sector_peak("rcs", 45, 55)
    x, angles = result.best["x_wl"], np.linspace(45, 55, 51)
    ours = score(result.study.model, {"x_wl": x}, [sector])[sector.name]
    by_nec = nec2.rcs_db(x, angles).max()
    assert result.scores["sll_db"] <= -17
    assert by_nec == pytest.approx(ours, abs=2)
    assert by_nec < nec2.rcs_db(zhang.PUBLISHED["x_wl"], angles).max() - 10


def test_lu_is_reproduced(tmp_path):
    table = lu_paper.reproduce(tmp_path, budget=1500, full_wave=False).set_index("quantity")
    lobes = table.filter(like="grating lobe", axis=0)["computed"]
    assert lobes.to_numpy() == pytest.approx([42.55, 50.28], abs=0.006)
    assert table["difference"]["helices, ours: side lobe (dB)"] < 0
