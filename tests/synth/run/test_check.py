"""The full-wave check that ends a run."""

import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from forward_models import ArrayFactor, DipoleArray, InputError
from forward_models.fullwave import FullWaveDipoles
from objectives import Mask, mask_excess, objective, worst_case
from objectives.registry import as_objective
from synth import Bounded, LinePlacement, Study, compare, load, verify
from synth.cli import main
from tests.synth.small import contents

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ELSEWHERE = {}  # the full-wave model's settings, which leave a run's own settings alone


@dataclass(frozen=True)
class Level:
    """Its one figure is its one variable, plus `offset`."""

    offset: float = 0.0
    seconds: float = 0.01
    on_solve: object = None
    inputs = frozenset({"a"})
    provides = frozenset()

    def solve(self, designs):
        if self.on_solve:
            self.on_solve()
        return SimpleNamespace(level=designs["a"][:, 0] + self.offset, offset=self.offset)

    def nominal_seconds(self, designs):
        return self.seconds

    def full_wave_model(self):
        return Level(**ELSEWHERE)


def level_db(design):
    return design.fields.solution.level[design.row]


@pytest.fixture
def toy(monkeypatch):
    def build(objectives=level_db, constraints=(), **full_wave):
        for name, value in full_wave.items():
            monkeypatch.setitem(ELSEWHERE, name, value)
        return Study(Level(), Bounded("a", 2, 3), objectives, constraints=constraints, budget=9)

    return build


def check_of(result):
    return result.summary["full_wave"]


def test_the_winner_is_scored_on_the_runs_own_objectives_reference_and_main_lobe():
    def skirt_db(design):
        return design.radiation_db(25.0) - design["field_db"]

    objectives = [
        worst_case("sll_db", [0.98, 1.02], [10]),
        mask_excess("radiation", Mask([40, 90], [-15, -15])),
        skirt_db,
    ]
    settings = {"constraints": ["gain_loss_db <= 3"], "main_lobe_limit": 0.9}
    study = Study(DipoleArray(load_ohm=75), LinePlacement(4, 2.1), objectives, **settings)
    result = study.run("random", budget=20)
    expected = replace(study, model=FullWaveDipoles(load_ohm=75)).evaluate(result.best).iloc[0]
    scores = check_of(result)["scores"]
    assert list(scores) == list(result.scores)
    for name, row in scores.items():
        fast, full = result.scores[name], expected[name]
        assert list(row.values()) == pytest.approx([fast, full, full - fast], abs=6e-4)
    unchecked = study.run("random", budget=20, verify=False)
    assert unchecked.best.equals(result.best) and unchecked.scores == result.scores


@pytest.mark.parametrize("offset", [1.1, -1.1])
def test_a_difference_over_1_db_warns(toy, offset):
    assert check_of(toy(offset=0.9 * offset / 1.1).run("random"))["warnings"] == []
    with pytest.warns(UserWarning, match=rf"more than 1 dB in level_db \(\{offset:+.2f}\)"):
        toy(offset=offset).run("random")


@pytest.mark.parametrize(("unit", "allowed", "missed"), [("dB", 0.9, 1.1), ("", 0.2, 0.3)])
def test_a_constraint_missed_in_full_wave_warns(toy, unit, allowed, missed):
    objective(lambda design: 2 + design.fields.solution.offset, name="held", unit=unit)
    toy(lambda design: design["a"][0], ["held <= 2"], offset=allowed).run("random")
    with pytest.warns(UserWarning) as said:
        toy(lambda design: design["a"][0], ["held <= 2"], offset=missed).run("random")
    assert f"misses held <= 2: it scores {2 + missed}" in str(said[-1].message)


@pytest.mark.parametrize(
    ("seconds", "budget", "given", "status"),
    [
        (1.4, 9, None, "done"),  # with the reference design, 2.8 s
        (1.6, 9, None, "too costly"),
        (1.6, 900, None, "too costly"),
        (1.6, 1000, None, "done"),  # a search of 10 s
        (1e6, 9, True, "done"),
        (0.01, 9, False, "turned off"),
    ],
)
def test_it_is_made_when_cheap_or_asked_for(toy, seconds, budget, given, status):
    check = check_of(toy(seconds=seconds).run("random", budget=budget, verify=given))
    assert check["status"] == status
    assert bool(check["scores"]) if status == "done" else "--verify" in check["note"]


def test_an_objective_of_several_solves_costs_each(toy):
    twice = replace(as_objective(level_db), solves=2)
    assert check_of(toy(twice, seconds=1.4).run("random"))["status"] == "too costly"


def test_a_model_with_no_full_wave_model_says_so_or_is_refused_at_once(tmp_path):
    study = Study(ArrayFactor(), LinePlacement(4, 2.1), "sll_db")
    assert "MeshArray" in check_of(study.run("random", budget=5))["note"]
    with pytest.raises(InputError, match="ArrayFactor names no"):
        study.run(out=tmp_path / "run", verify=True)
    with pytest.raises(InputError, match="True, False or None"):
        study.run(out=tmp_path / "run", verify="no")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("error", "status"), [(MemoryError, "failed"), (KeyboardInterrupt, "interrupted")]
)
def test_a_check_that_breaks_loses_nothing(toy, tmp_path, error, status):
    on_disk = []

    def breaks():
        on_disk.append(load(tmp_path))
        raise error

    with pytest.warns(UserWarning, match="no full-wave check.*--verify"):
        result = toy(on_solve=breaks).run("random", out=tmp_path)
    assert on_disk[0].best.equals(result.best) and check_of(on_disk[0])["status"] == "interrupted"
    assert check_of(load(tmp_path))["status"] == status
    assert (tmp_path / "report.html").read_text().count("no full-wave check") == 1

    again = toy(on_solve=None).run(out=tmp_path, resume=True, verify=True, report=False)
    assert check_of(again)["status"] == "done" and again.best.equals(result.best)
    kept = contents(tmp_path)
    toy(on_solve=breaks).run(out=tmp_path, resume=True, report=False)
    assert contents(tmp_path) == kept


def test_a_function_that_fails_in_full_wave_leaves_the_other_scores(toy):
    def fast_only(design):
        return {0.0: 1.0}[design.fields.solution.offset]

    with pytest.warns(UserWarning, match="fast_only has no full-wave figure. KeyError"):
        result = toy([level_db, fast_only], offset=0.5).run("random")
    assert [(n, row["difference"]) for n, row in check_of(result)["scores"].items()] == [
        ("level_db", 0.5)
    ]


def test_a_drivers_own_option_named_verify_still_reaches_it(toy):
    seen = []

    def careful(problem, rng, verify="little"):
        seen.append(verify)
        problem.evaluate(rng.random((3, 1)))

    for given in ("much", False):
        assert check_of(toy().run(careful, verify=given))["status"] == "done"
        assert seen[-1] == given
    found = compare(toy(), [(careful, {"verify": "twice"})], seeds=1)
    assert seen[-1] == "twice" and check_of(found.result())["status"] == "turned off"


def test_verify_takes_any_model_that_names_a_full_wave_one(tmp_path):
    class Coarse(ArrayFactor):
        def full_wave_model(self):
            return ArrayFactor(frequency_ratio=1.1)

    found = verify({"x_wl": [0, 0.6, 1.1, 1.9]}, Coarse(), tmp_path)
    width = found.table.set_index("quantity").loc["beam_width_deg"]
    assert width["full_wave"] == pytest.approx(width["fast"] / 1.1, rel=0.01)
    assert (tmp_path / "verify.png").exists()


def test_the_terminal_summary_and_report_agree(tmp_path, capsys):
    def run(words):
        with warnings.catch_warnings(action="default"), pytest.raises(SystemExit) as ended:
            main([*f"{line} {words}".split(), "--out", str(tmp_path)])
        assert ended.value.code == 0
        summary = json.loads((tmp_path / "summary.json").read_bytes())
        return *capsys.readouterr(), summary, (tmp_path / "report.html").read_text()

    line = "run zhang --driver random --budget 5 --set elements=4 --set aperture_wl=2"
    line += " --set length_wl=0.8"  # a sinusoid is a poor guess at the current on so long a dipole
    out, err, summary, report = run("--no-verify")
    assert summary["command"].endswith("--no-verify") and "full wave" not in out
    assert all("It was turned off" in text for text in (err, report, summary["full_wave"]["note"]))

    out, err, summary, report = run("--resume")
    (warning,), row = summary["full_wave"]["warnings"], summary["full_wave"]["scores"]["rcs_sll_db"]
    assert err.count(warning) == 1 and warning.partition("Trust")[0] in report
    for value in row.values():
        assert f"{value:.2f}" in out and f"{value:.2f}" in report
    assert f"{row['full_wave']:.2f} in full wave" in report
    assert not list(tmp_path.glob("verify*"))


def test_a_summary_of_the_first_release_still_makes_a_report(tmp_path):
    load(Path(__file__).parents[1] / "format_1" / "random").save(tmp_path)
    assert "full-wave check" not in (tmp_path / "report.html").read_text()
