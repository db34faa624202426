"""A study warns when it may leave its model's range, or when its gain cannot see its loads."""

import pickle
import warnings
from dataclasses import dataclass, replace

import numpy as np
import pytest

from forward_models import ArrayFactor
from objectives import worst_case
from synth import Bounded, FixedLayout, LinePlacement, Load, Study, compare
from synth.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCRIPT = """
from synth import LinePlacement, Study
from tests.synth.search.test_doubts import Limited

study = Study(Limited(), LinePlacement(4, 2.4, min_gap_wl=0.3), "sll_db", driver="random", budget=5)
"""


@dataclass(frozen=True)
class Limited:
    """Holds for gaps from `least_gap_wl`, and for a `size` outside `bad_sizes`."""

    least_gap_wl: float = 0.4
    bad_sizes: tuple = (0, 0)
    frequency_ratio: float = 1.0
    provides: frozenset = frozenset({"radiation"})
    inputs = frozenset({"x_wl", "size", "load_real_ohm", "load_imag_ohm"})

    def solve(self, designs):
        return ArrayFactor(frequency_ratio=self.frequency_ratio).solve({"x_wl": designs["x_wl"]})

    def range_warnings(self, designs, needs):
        size, (low, high) = designs.get("size", 0), self.bad_sizes
        close = np.diff(designs["x_wl"]).min() * self.frequency_ratio < self.least_gap_wl
        return ["Too close."] * bool(close) + ["A bad size."] * bool(
            np.any((low < size) & (size < high))
        )


def said_by(action):
    with warnings.catch_warnings(record=True, action="always") as said:
        outcome = action()
    return outcome, [str(each.message) for each in said if issubclass(each.category, UserWarning)]


@pytest.mark.parametrize(
    ("gap_wl", "bad_sizes", "wanted", "expected"),
    [
        (0.5, (0, 0), "sll_db", []),
        (0.3, (0, 0), "sll_db", ["Too close."]),
        (0.5, (0, 0), worst_case("sll_db", [0.7, 1]), ["Too close."]),
        *((0.5, (at - 0.1, at + 0.1), "sll_db", ["A bad size."]) for at in (1, 2, 3)),
    ],
)
def test_building_warns_of_any_extreme_out_of_range(gap_wl, bad_sizes, wanted, expected):
    variables = [LinePlacement(4, 2.4, gap_wl), Bounded("size", 1, 3)]
    assert said_by(lambda: Study(Limited(bad_sizes=bad_sizes), variables, wanted))[1] == expected


def test_copies_runs_and_comparisons_do_not_warn_again():
    with pytest.warns(UserWarning, match="Too close") as said:
        study = Study(Limited(least_gap_wl=0.9), LinePlacement(4, 2.4), "sll_db")
    assert said[0].filename == __file__
    copy = pickle.loads(pickle.dumps(replace(study, budget=5)))
    assert copy.run("random").summary["warnings"] == ["Too close."]
    compare(copy, ["random"], seeds=1)


def test_evaluate_warns_of_its_own_designs():
    study = Study(Limited(), LinePlacement(3, 2.0), "sll_db")
    study.evaluate({"x_wl": [0, 0.5, 2]})
    with pytest.warns(UserWarning, match="Too close"):
        study.evaluate({"x_wl": [[0, 0.5, 2], [0, 0.3, 2]]})


def test_a_winner_out_of_range_is_told_though_no_extreme_was(tmp_path):
    variables = [FixedLayout({"x_wl": [0, 1]}), Bounded("size", 1, 3)]
    study = Study(Limited(bad_sizes=(2.2, 2.8)), variables, lambda d: abs(d["size"][0] - 2.5))
    result, said = said_by(lambda: study.run("random", budget=30, out=tmp_path))
    assert said == result.summary["warnings"] == ["A bad size."]
    assert '<p class="warning">A bad size.</p>' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("setting", "count"), [("elements=5", 1), ("least_gap_wl=0.2", 0)])
def test_the_command_warns_once_of_the_study_as_it_is_set(
    tmp_path, monkeypatch, capsys, setting, count
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("synth.report.write_run_report", lambda result, folder: None)
    (tmp_path / "mine.py").write_text(SCRIPT)
    with warnings.catch_warnings(action="always"), pytest.raises(SystemExit) as ended:
        main(["run", "mine.py", "--set", setting])
    assert ended.value.code == 0 and capsys.readouterr().err.count("Warning: Too close.") == count


@pytest.mark.parametrize(
    ("also_provides", "objectives", "constraints", "warned"),
    [
        ({"realised"}, "sll_db", ["gain_loss_db <= 0.5"], True),
        ({"realised"}, worst_case("field_db", [1, 1.1], name="floor"), [], True),
        ({"realised"}, "gain_loss_db", ["realised_gain_dbi >= 5"], False),
        ({"realised"}, ["field_db", worst_case("realised_gain_dbi", [1.1])], [], False),
        ({"realised"}, "sll_db", [], False),
        (set(), "gain_loss_db", [], False),  # as a feed: its radiation is the realised one
    ],
)
def test_gain_that_cannot_see_varied_loads_warns(also_provides, objectives, constraints, warned):
    model = Limited(provides=frozenset({"radiation", "available_power_w", *also_provides}))
    line = LinePlacement(4, 2.4)
    _, said = said_by(lambda: Study(model, [line, Load(4)], objectives, constraints=constraints))
    assert len(said) == warned and all("realised_gain_dbi" in each for each in said)
    Study(model, [line, FixedLayout({"load_real_ohm": 50})], objectives, constraints=constraints)
