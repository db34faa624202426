"""What every driver promises."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from forward_models import ArrayFactor, DipoleArray, InputError
from objectives import objective
from synth import (
    Amplitude,
    FixedLayout,
    LinePlacement,
    Load,
    Phase,
    PlanarPlacement,
    Study,
    Thinning,
    driver,
)
from synth.drivers.registry import _BUILT_IN
from tests.synth.small import DRIVERS, OBJECTIVES, TABLES, contents, small

every_driver = pytest.mark.parametrize("name", DRIVERS)

ELSEWHERE = """
import logging, pickle, random, sys
import numpy as np

logging.basicConfig()
def state():
    root = logging.getLogger()
    return pickle.dumps([random.getstate(), np.random.get_state()]), root.handlers[:], root.level
before = state()

from tests.synth.small import DRIVERS, small
for name in DRIVERS:
    small(elements=40).run(name, budget=1300, seed=0, out=f"{sys.argv[1]}/{name}", report=False)
    assert state() == before, name
"""


def test_the_contract_covers_every_driver():
    assert sorted(_BUILT_IN) == sorted([*DRIVERS, "convex"])  # which takes weights only


def test_another_process_and_thread_count_give_the_same_files_and_leave_no_trace(tmp_path):
    (working := tmp_path / "working").mkdir()
    threads = "1" if os.cpu_count() > 1 else "3"
    env = os.environ | {"NUMBA_NUM_THREADS": threads, "PYTHONPATH": str(Path(__file__).parents[3])}
    command = [sys.executable, "-c", ELSEWHERE, tmp_path / "there"]
    assert subprocess.check_output(command, cwd=working, env=env) == b""
    assert not list(working.iterdir())
    for name in DRIVERS:
        small(elements=40).run(name, budget=1300, seed=0, out=tmp_path / name, report=False)
        files = [*TABLES, "journal.bin"]
        assert contents(tmp_path / name, files) == contents(tmp_path / "there" / name, files), name


@every_driver
@pytest.mark.parametrize("budget", [1, 37, 333])
def test_the_budget_is_kept(name, budget):
    seen = []

    def counted(design):
        seen.append(design["x_wl"])
        return design["sll_db"]

    study = small([counted])
    result = study.run(name, budget=budget)
    spent = result.summary["evaluations"]
    assert 0.7 * budget <= spent <= budget
    assert spent == budget or name == "hybrid"  # which stops when a gradient no longer fits
    # Outside the search, only the equally spaced reference is scored.
    assert sum(np.ptp(np.diff(x)) > 1e-12 for x in seen) <= spent


@every_driver
def test_seeds_differ_and_effort_pays(name):
    study = small()
    short, other, long = (
        study.run(name, budget=b, seed=s) for b, s in ((50, 1), (50, 2), (1500, 1))
    )
    assert other.fitness != short.fitness > long.fitness
    assert long.history["fitness"].is_monotonic_decreasing


@every_driver
def test_every_row_of_the_front_is_feasible_undominated_and_repeatable(name):
    study = small(constraints=["gain_loss_db <= 0.5", "directivity_dbi >= 13"])
    result = study.run(name, budget=1200)
    x, scores = result.pareto.filter(like="x_wl_").to_numpy(), result.pareto[OBJECTIVES].to_numpy()
    again = study.evaluate({"x_wl": x})
    assert len(x) > 3 and np.diff(x).min() >= 0.5 - 1e-12
    assert again[OBJECTIVES].to_numpy() == pytest.approx(scores, abs=1e-9)
    assert again["gain_loss_db"].max() <= 0.5 and again["directivity_dbi"].min() >= 13
    assert (scores[:, None] <= scores).all(2).sum() == len(scores)
    assert result.fitness == pytest.approx(scores.sum(1).min())


@every_driver
@pytest.mark.parametrize("failure", [np.nan, -np.inf])
def test_a_failed_score_never_wins(name, failure):
    calls = []

    def patchy(design):
        """Fails at first, and wherever it would be best."""
        calls.append(x := design["x_wl"][1])
        return failure if len(calls) < 110 or x < 0.6 else x

    result = small([patchy, "sll_db"]).run(name, budget=700)
    assert result.summary["failed_evaluations"] > 30
    assert result.scores["patchy"] >= 0.6
    assert len(result.pareto) > 1 and np.isfinite(result.pareto).all(axis=None)


@every_driver
def test_every_kind_of_variable_is_taken(name):
    parts = [
        [PlanarPlacement(4, diameter_wl=2), Load(4)],
        [Thinning(0.5 * np.arange(12), 8), Amplitude(8, symmetric=True), Phase(8, 30)],
    ]
    for variables in parts:
        study = Study(DipoleArray(), variables, ["sll_db", "rcs_sll_db"], main_lobe_width_deg=40)
        result = study.run(name, budget=250, verify=False)
        assert study.evaluate(result.best)["fitness"][0] == pytest.approx(result.fitness, abs=1e-4)


@every_driver
@pytest.mark.parametrize(("elements", "aperture"), [(2, 0.8), (3, 1.7), (5, 2.0)])
def test_the_smallest_and_tightest_arrays_work(name, elements, aperture):
    study = Study(DipoleArray(), LinePlacement(elements, aperture), OBJECTIVES)
    result = study.run(name, budget=250)
    assert result.fitness <= result.summary["reference"]["fitness"] + 0.2
    assert len(result.best) == elements


@every_driver
def test_an_impossible_constraint_is_reported(name):
    result = small(constraints=["sll_db <= -60"]).run(name, budget=300)
    assert result.pareto.empty and not result.summary["feasible"]


@pytest.mark.parametrize("name", ["ga", "nsga2"])
def test_polish_deepens_another_drivers_result(name):
    study = small(elements=16)
    plain, polished = (study.run(name, budget=2000, polish=polish) for polish in (False, True))
    assert polished.fitness < plain.fitness - 0.1
    assert polished.summary["evaluations"] <= 2000 and polished.summary["gradient_calls"]


def test_a_ring_swarm_is_another_search():
    ring, star = (small().run("pso", budget=600, topology=each) for each in ("ring", "global"))
    assert ring.fitness != star.fitness


def test_hybrid_finds_the_chebyshev_taper():
    """The known optimum: equal side lobes at -50 dB, for the main lobe's width at that level."""
    x0 = np.cosh(np.arccosh(10 ** (50 / 20)) / 11)
    width = 2 * np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / x0)))
    variables = [FixedLayout({"x_wl": 0.5 * np.arange(12)}), Amplitude(12, 0.01, symmetric=True)]
    result = Study(ArrayFactor(), variables, ["sll_db"], main_lobe_width_deg=width).run(budget=3000)
    assert result.fitness == pytest.approx(-50, abs=0.02)
    taper = result.best["amplitude"].to_numpy()
    assert taper / taper.max() == pytest.approx(chebwin(12, 50), abs=2e-3)


def test_a_users_driver_and_objective_plug_in():
    @objective(sense="max")
    def second_position(design):
        return design["x_wl"][1]

    @driver
    def corners(problem, rng, count=3):
        problem.evaluate(np.eye(problem.dimensions)[:count])

    result = small(["second_position"]).run("corners", count=2)
    assert result.scores["second_position"] == pytest.approx(5.2 - 6 * 0.5)
    assert (result.summary["evaluations"], result.summary["stop_reason"]) == (2, "driver finished")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"driver": "psoo"}, "Did you mean 'pso'"),
        ({"driver": "ga", "populaton": 5}, "Did you mean 'population'"),
        ({"driver": "ga", "population": 1}, "population"),
        ({"budget": 0}, "budget"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_choices_are_refused_before_a_folder_is_made(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        small().run(out=tmp_path / "run", **arguments)
    assert not (tmp_path / "run").exists()
