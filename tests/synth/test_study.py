from functools import partial

import numpy as np
import pandas as pd
import pytest

import synth
from forward_models import ArrayFactor, DipoleArray, InputError
from objectives import at_least, at_most, objective
from synth import (
    Amplitude,
    FixedLayout,
    LinePlacement,
    Load,
    PlanarPlacement,
    Study,
    Thinning,
    load,
)
from synth.store.archive import FRONT_ROWS
from tests.synth.small import OBJECTIVES, small

LINE = LinePlacement(6, 4.0)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return small().run("nsga2", budget=2000, out=tmp_path_factory.mktemp("run"), report=False)


def test_a_saved_run_loads_bit_for_bit(result):
    loaded = load(result.folder)
    for name in ("best", "pareto", "history"):
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_exact=True
        )
    assert loaded.summary == result.summary
    assert list(loaded.pareto) == [*OBJECTIVES, *(f"x_wl_{n}" for n in range(1, 9))]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(",", ";", "no column sll_db"), ("\n-", "\nabout -", "not a number")],
)
def test_a_front_that_was_saved_another_way_is_refused_then_restored(old, new, message, tmp_path):
    run = partial(small().run, "random", budget=50, out=tmp_path, resume=True, report=False)
    front, path = run().pareto, tmp_path / "pareto.csv"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"{message}.*--resume"):
        load(tmp_path)
    run()
    assert load(tmp_path).pareto.equals(front)


def test_a_row_of_the_front_is_a_layout_with_its_scores(result):
    for row in (0, result.knee(), len(result.pareto) - 1):
        scores = result.study.evaluate(result.layout(row))[OBJECTIVES].iloc[0]
        assert scores.to_numpy() == pytest.approx(result.pareto[OBJECTIVES].iloc[row].to_numpy())


def test_the_best_under_a_limit(result):
    front, limit = result.pareto, result.pareto["gain_loss_db"].median()
    row = result.best_under(f"gain_loss_db <= {limit}", objective="sll_db")
    assert row == front[front["gain_loss_db"] <= limit]["sll_db"].idxmin()
    with pytest.raises(InputError, match="The front spans"):
        result.best_under("sll_db <= -90")


def test_the_knee_of_a_quarter_circle_is_its_middle():
    def share(design):
        return (design["x_wl"][1] - 0.5) * np.pi / 2

    def first(design):
        return 1 - np.cos(share(design))

    def second(design):
        return 100 * (1 - np.sin(share(design)))

    result = Study(ArrayFactor(), LinePlacement(3, 2.0), [first, second]).run("random", budget=3000)
    assert len(result.pareto) == FRONT_ROWS  # all 3000 are on the front, so it is thinned
    assert result.layout(result.knee())["x_wl"][1] == pytest.approx(1.0, abs=0.02)


def test_weights_and_senses_make_the_fitness():
    study = small(["sll_db", "directivity_dbi"], weights={"sll_db": 0.5})
    scores = study.evaluate({"x_wl": np.arange(8) * 0.7}).iloc[0]
    assert scores["fitness"] == pytest.approx(0.5 * scores["sll_db"] - scores["directivity_dbi"])


def test_hybrid_ends_on_a_binding_constraint():
    free = small(["sll_db", "gain_loss_db"], elements=14, weights=[1, 0]).run(budget=2500).scores
    limit = free["gain_loss_db"] - 0.2
    held = small(["sll_db"], elements=14, constraints=[at_most("gain_loss_db", limit)])
    assert limit - 0.02 < held.run(budget=2500).scores["gain_loss_db"] <= limit


def test_one_function_may_be_both_an_objective_and_a_limit():
    def first_gap(design):
        return design["x_wl"][1]

    study = small([first_gap], constraints=[at_least(first_gap, 0.7)])
    assert study.run(budget=300).fitness == pytest.approx(0.7, abs=1e-3)


def test_a_fixed_layout_has_the_limit_of_its_uniform_array(reference):
    layout = {"x_wl": np.loadtxt(reference / "shoulder_layout.csv", skiprows=1)}
    study = Study(DipoleArray(), [FixedLayout(layout), Load(30)], ["sll_db"])
    assert study.evaluate(layout)["sll_db"][0] == pytest.approx(-13.71, abs=0.01)


def test_a_dense_grid_of_dipoles_can_be_thinned():
    x, y = np.reshape(np.meshgrid(0.3 * np.arange(12), 0.6 * np.arange(4)), (2, -1))
    result = Study(DipoleArray(), Thinning(x, 40, y), ["sll_db"]).run(budget=150)
    assert len(result.best) == 40 and result.fitness < result.summary["reference"]["fitness"]


def test_a_plain_objective_reads_the_models_own_levels():
    def levels(design):
        return design.radiation_db(30) + design.rcs_db([20, 40], phi_deg=60).sum()

    layout = {"x_wl": np.arange(8) * 0.7}
    solution = DipoleArray().solve(layout)
    expected = solution.radiation.level_db(30)[0] + solution.rcs.level_db([20, 40], 60).sum()
    assert small([levels]).evaluate(layout)["levels"][0] == pytest.approx(expected)


def test_a_relative_rcs_says_so_in_its_unit():
    assert Study(ArrayFactor(relative=True), LINE, ["rcs_sll_db"]).goal.units == ("dB re peak",)


def test_objectives_share_one_solution():
    solves = []

    class Counted(ArrayFactor):
        def solve(self, designs):
            solves.append(len(designs["x_wl"]))
            return super().solve(designs)

    study = Study(Counted(), LINE, ["sll_db", "rcs_sll_db", lambda design: design.rcs_db(10.0)])
    study.evaluate(LINE.reference())
    solves.clear()
    study.evaluate(LINE.decode(np.random.default_rng(0).random((20, 5))))
    assert solves == [20]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Study(ArrayFactor(), LINE, ["sll"]), "Did you mean 'sll_db'"),
        (lambda: Study(ArrayFactor(), LINE, ["active_vswr"]), "needs active_reflection"),
        (lambda: Study(ArrayFactor, LINE, ["sll_db"]), "is a class"),
        (lambda: Study(ArrayFactor(), LINE, []), "at least one objective"),
        (lambda: Study(ArrayFactor(), LINE, ["sll_db"] * 2), "used twice"),
        (lambda: Study(ArrayFactor(), [LINE, LINE], ["sll_db"]), "Two of the variables"),
        (lambda: Study(ArrayFactor(), [LINE, Amplitude(5)], ["rcs_sll_db"]), "differ"),
        (lambda: Study(ArrayFactor(), [LINE, Amplitude(6)], ["sll_db"]), "main_lobe_width_deg"),
        (
            lambda: Study(ArrayFactor(), FixedLayout({"x_wl": [0, 1]}), ["sll_db"]),
            "nothing to vary",
        ),
        (lambda: Study(DipoleArray(), LinePlacement(4, 3, 0.001), ["sll_db"]), "overlap"),
        (
            lambda: Study(DipoleArray(), PlanarPlacement(4, 3, 3, min_distance_wl=0.4), ["sll_db"]),
            "overlap",
        ),
        (lambda: Study(DipoleArray(coupling_ohm=np.eye(6)), LINE, ["sll_db"]), "cannot vary"),
        (
            lambda: Study(
                DipoleArray(),
                [FixedLayout({"x_wl": [0, 0.5, 1], "phase_deg": [0, -90, -180]}), Load(3)],
                ["sll_db"],
            ),
            "steer the beam.*scan_deg=30 ",
        ),
        (lambda: small(constraints=["sll_db is low"]), "Cannot read the limit"),
        (lambda: small(weights=[1, 1]), "one weight for each"),
        (lambda: objective(lambda design: 0, name="sll_db"), "built-in"),
        (lambda: small([lambda design: "low"]).run(budget=10), "one real number"),
        (lambda: small([lambda design: np.nan]).run(budget=50), "None of the"),
        (lambda: load("nowhere"), "Cannot read"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_every_public_name_is_the_class_or_function_of_that_name():
    assert [getattr(synth, name).__name__ for name in synth.__all__] == synth.__all__
