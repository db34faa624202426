import shlex

import numpy as np
import pandas as pd
import pytest

from forward_models import InputError
from forward_models._numerics.threads import one_thread
from objectives import at_least
from objectives.registry import as_objective
from synth.analysis.comparison import compare, load_comparison
from synth.cli import main
from synth.store.settings import versions
from tests.synth.analysis.comparison.same import assert_same
from tests.synth.small import DRIVERS, OBJECTIVES, small


@pytest.fixture(autouse=True)
def in_this_process():
    with one_thread():
        yield


def quick(study=None, drivers=("pso", "random"), seeds=2, budget=100, **options):
    return compare(study or small(), drivers, seeds, budget, **{"report": False} | options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with one_thread():
        out = tmp_path_factory.mktemp("comparison")
        return quick(small(elements=12), ["random", "hybrid"], 5, 200, out=out)


def test_each_run_is_the_studys_own_run(finished):
    runs = pd.read_csv(finished.folder / "runs.csv")
    assert list(runs)[:6] == ["driver", "seed", "evaluations", "fitness", "hypervolume", "seconds"]
    assert len(runs) == 10 and runs["evaluations"].between(195, 200).all()
    assert (runs["seconds"] > 0).all()
    alone = small(elements=12).run("hybrid", budget=200, seed=3)
    assert runs.set_index(["driver", "seed"])["fitness"]["hybrid", 3] == alone.fitness
    assert finished.result("hybrid", 3).best.equals(alone.best)
    assert finished.result().fitness == runs["fitness"].min()


def test_the_ranking_and_the_bands_follow_from_the_runs(finished):
    ranking = pd.read_csv(finished.folder / "ranking.csv", index_col="driver")
    assert ranking["rank"].to_dict() == {"hybrid": 1, "random": 2}
    for driver, runs in finished.runs.groupby("driver"):
        for measure in ("fitness", "hypervolume", "igd_plus", "seconds"):
            q1, median, q3 = runs[measure].quantile([0.25, 0.5, 0.75])
            figures = ranking.loc[driver, [f"{measure}_median", f"{measure}_iqr"]]
            assert figures.tolist() == pytest.approx([median, q3 - q1])
    curve = finished.convergence.query("driver == 'random'").set_index("evaluations")
    cut_short = [small(elements=12).run("random", budget=13, seed=k).fitness for k in range(1, 6)]
    assert curve.loc[13, "fitness_q1":].tolist() == pytest.approx(sorted(cut_short)[1:4])
    assert curve.loc[200, "fitness_median"] == ranking.loc["random", "fitness_median"]


def test_every_hypervolume_is_taken_from_one_point(finished):
    corner = np.array([finished.summary["reference_point"][name] for name in OBJECTIVES])
    low = finished.fronts[OBJECTIVES].min().to_numpy()
    darts, box = (
        np.random.default_rng(0).uniform(low, corner, (20_000, 1, 3)),
        np.prod(corner - low),
    )
    for run in finished.runs.itertuples():
        front = finished.result(run.driver, run.seed).pareto[OBJECTIVES].to_numpy()
        share = (front <= darts).all(2).any(1).mean()
        assert run.hypervolume / box == pytest.approx(share, abs=0.015)


def test_a_clean_sweep_is_claimed_only_with_enough_seeds(finished):
    test = finished.pairwise.iloc[0]
    assert (test["better"], test["a12"], test["p"]) == ("hybrid", 1, pytest.approx(2 / 252))
    assert "It beats random (p <= 0.008)" in finished.verdict[0] and not finished.notes
    few = quick(small(elements=12), ["random", "hybrid"], 3, 200)
    assert "not shown to beat random" in few.verdict[0]
    assert "Too few seeds" in repr(few) and "at least 4" in few.notes[0]


def test_a_finished_comparison_loads(finished):
    loaded = load_comparison(finished.folder)
    assert_same(loaded, finished)
    assert loaded.summary == finished.summary and repr(loaded) == repr(finished)


def test_the_default_is_every_driver():
    assert set(DRIVERS) <= set(quick(drivers=None, seeds=1, budget=10).ranking["driver"])


def test_an_objective_to_be_maximised_keeps_its_sign():
    found = quick(small(["sll_db", "field_db"]), ["random"], 1, reference_point={"field_db": 10})
    front = found.result().pareto.sort_values("sll_db")
    widths = np.diff([*front["sll_db"], found.summary["reference_point"]["sll_db"]])
    assert found.runs["hypervolume"][0] == pytest.approx(widths @ (front["field_db"] - 10))


def test_drivers_take_options_labels_and_functions():
    def idle(problem, rng, level=0.5):
        problem.evaluate(np.full((1, problem.dimensions), level))

    found = quick(drivers=[("pso", {"population": 10, "polish": True}), idle])
    alone = small().run("pso", budget=100, population=10, polish=True)
    assert found.result("pso:polish=True:population=10", 1).fitness == alone.fitness
    assert "stopped before the budget was spent (idle 2 of 2)" in found.notes[1]
    alike = quick(drivers={"one": "ga", "other": "ga"})
    assert alike.ranking["rank"].tolist() == [1, 1] and set(alike.pairwise["p"]) == {1}


def test_an_infeasible_run_ranks_last_however_fit():
    def fixed(problem, rng, slope=0.0):
        problem.evaluate(0.5 + slope * np.linspace(-1, 1, problem.dimensions)[None])

    @as_objective
    def first_gap(design):
        return design["x_wl"][1] - design["x_wl"][0]

    study = small([first_gap], constraints=[at_least(first_gap, 0.7)])
    slopes = {"far": 0.45, "near": 0.3, "within": 0.0}
    found = quick(study, {label: (fixed, {"slope": slope}) for label, slope in slopes.items()})
    assert found.ranking["driver"].tolist() == ["within", "near", "far"]
    assert found.ranking["feasible_runs"].tolist() == [2, 0, 0]
    assert any("far 2 of 2, near 2 of 2" in note for note in found.notes)


@pytest.mark.parametrize("first", ["ga", ("ga", {"polish": True})])
def test_a_comparison_grows_into_a_larger_one(first, tmp_path):
    quick(drivers=[first], seeds=1, out=tmp_path)
    (tmp_path / "report.html").touch()
    quick(drivers=[first, "de"], budget=250, out=tmp_path, resume=True)
    assert_same(tmp_path, quick(drivers=[first, "de"], budget=250))
    assert not (tmp_path / "report.html").exists()


def test_runs_from_before_an_upgrade_are_pointed_out(tmp_path, monkeypatch):
    quick(seeds=1, out=tmp_path)
    monkeypatch.setitem(versions(), "pyswarms", "99")
    assert "different versions of pyswarms." in quick(out=tmp_path, resume=True).notes[-1]


def test_a_failing_objective_names_its_run_and_costs_no_other(tmp_path):
    calls = []

    def fragile(design):
        calls.append(None)
        return design["sll_db"] / (len(calls) != 290)

    study = small([fragile])
    with pytest.raises(ZeroDivisionError, match="pso with seed 2"):
        quick(study, out=tmp_path)
    with pytest.raises(InputError, match="not finished"):
        load_comparison(tmp_path)
    compare(study, out=tmp_path, resume=True, report=False)
    assert len(calls) < 400 + 65  # some trial designs, and one population again
    assert_same(tmp_path, quick(study))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resume": False}, "--overwrite"),
        ({"seeds": 4}, "seeds was 5 and is now 4"),
        ({"budget": 100}, "budget was 200 and is now 100"),
        ({"drivers": ["hybrid"]}, "without its drivers random"),
        ({"drivers": {"random": "ga", "hybrid": "hybrid"}}, "was random and is now ga"),
        ({"study": small()}, "elements was 12 and is now 8"),
    ],
)
def test_a_changed_comparison_is_refused(change, message, finished):
    given = {"study": small(elements=12), "out": finished.folder, "resume": True}
    with pytest.raises(InputError, match=message):
        compare(**given | change)
    assert_same(finished.folder, finished)


def test_an_edited_objective_is_refused_and_overwrite_starts_again(tmp_path):
    quick(small([lambda design: design["x_wl"][1]]), out=tmp_path)
    edited = small([lambda design: design["x_wl"][2]])
    with pytest.raises(InputError, match="lambda has changed"):
        quick(edited, out=tmp_path, resume=True)
    assert_same(quick(edited, out=tmp_path, overwrite=True), quick(edited))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"study": "zhang"}, "needs a Study"),
        ({"drivers": "ga,pso"}, "must be a list"),
        ({"drivers": []}, "Name the drivers"),
        ({"drivers": ["ga", "spo"]}, "Unknown driver 'spo'"),
        ({"drivers": ["ga", "ga"]}, "given twice"),
        ({"drivers": {20: "ga"}}, "Add a word"),
        ({"drivers": [("pso", {"populaton": 9})]}, "Did you mean 'population'"),
        ({"drivers": [("pso", {"population": -9})]}, "population must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"budget": 1.5}, "budget must be"),
        ({"alpha": 5}, "alpha must be"),
        ({"reference_point": {"sll": 0}}, "Did you mean 'sll_db'"),
    ],
)
def test_bad_input_is_refused_before_the_folder_is_made(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        quick(out=tmp_path / "out", **change)
    assert not (tmp_path / "out").exists()


def test_the_command_gives_the_line_that_repeats_it(tmp_path, monkeypatch, capsys):
    def synth(line, status=0):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line.removeprefix("synth ")))
        assert ended.value.code == status
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    study = "compare lu-helix --set elements=6"
    out, err = synth(f"{study} --drivers ga,pso:w=0.6 --set population=10 --seeds 2 --budget 60")
    folder = tmp_path / "runs/lu-helix-compare"
    assert out.split()[:3] == ["rank", "driver", "fitness_median"] and "Too few seeds" in err
    assert "pso:population=10:w=0.6" in out and len(out.splitlines()) == 3
    assert {path.name for path in folder.glob("*.png")} == {"convergence.png", "boxes.png"}
    monkeypatch.setattr("synth.report.comparison.write_comparison_report", lambda *given: None)
    synth(load_comparison(folder).summary["command"] + " --out again")
    assert_same(folder, "again")
    synth(f"{study} --resume --seeds 3")
    assert len(load_comparison(folder).runs) == 6
    assert "Write options like" in synth(f"{study} --drivers pso:ring", status=2).err
    assert "Did you mean 'elements'" in synth(f"{study} --set element=5", status=2).err
