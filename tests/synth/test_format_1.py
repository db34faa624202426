"""Folders that were written in format 1 must open for good."""

import json
import shutil
from pathlib import Path

import pytest

from forward_models import InputError
from synth import load, load_comparison
from synth.store.archive import read_archive
from tests.synth.small import OBJECTIVES, small

KEPT = Path(__file__).with_name("format_1")


@pytest.fixture
def study():
    return small(elements=4, constraints=["directivity_dbi >= 9"])


@pytest.mark.parametrize("driver", ["hybrid", "random"])
def test_a_run_opens_whole(driver, study):
    result = load(KEPT / driver)
    assert study.evaluate(result.best)["fitness"][0] == pytest.approx(result.fitness)
    knee = study.evaluate(result.layout(result.knee()))[OBJECTIVES].to_numpy()[0]
    assert knee == pytest.approx(result.pareto[OBJECTIVES].to_numpy()[result.knee()])

    archive = read_archive(KEPT / driver / "journal.bin", result.goal, dimensions=3)
    assert archive.evaluations == result.history["evaluations"].iloc[-1] == 90
    assert archive.gradients == result.summary["gradient_calls"]
    assert (archive.front[:, 4:7] == result.pareto[OBJECTIVES]).all(axis=None)


def test_a_run_can_be_extended(study, tmp_path):
    """By `random`, whose points are the same on any processor."""
    shutil.copytree(KEPT / "random", tmp_path / "run")
    longer = study.run(budget=200, out=tmp_path / "run", resume=True, report=False)
    assert longer.best.equals(study.run("random", budget=200).best)


def test_a_comparison_opens_whole():
    comparison = load_comparison(KEPT / "comparison")
    assert list(comparison.runs["driver"]) == ["ga", "ga", "random", "random"]
    assert comparison.result("ga", 2).fitness == comparison.runs["fitness"][1]


def test_a_later_format_is_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        load(tmp_path)
