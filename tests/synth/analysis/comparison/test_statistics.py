"""Ranks and indicators, against enumeration and cases worked by hand."""

from itertools import combinations

import numpy as np
import pytest

from synth.analysis.comparison.indicators import Yardstick, yardstick
from synth.analysis.comparison.ranks import (
    fewest_seeds,
    holm,
    pairwise_tests,
    places,
    quartiles,
    rank_test,
)
from synth.analysis.comparison.stopwatch import Stopwatch

FREE = np.full(2, np.nan)


def wins(first, second):
    return (np.sign(second[:, None] - first).mean() + 1) / 2


@pytest.mark.parametrize("levels", [3, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_the_rank_test_counts_the_splits_that_are_as_extreme(levels, seed):
    values = np.random.default_rng(seed).integers(levels, size=10) + np.repeat([0.0, 1.0], 5)
    splits = [wins(values[[*c]], np.delete(values, c)) for c in combinations(range(10), 5)]
    p, effect = rank_test(values[:5], values[5:])
    assert effect == pytest.approx(splits[0])
    assert p == pytest.approx(np.mean(np.abs(np.subtract(splits, 0.5)) > abs(effect - 0.5) - 1e-9))


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm([0.6, 0.7]) == pytest.approx([1, 1])


@pytest.mark.parametrize(("drivers", "alpha"), [(2, 0.05), (3, 0.05), (7, 0.05), (7, 0.01)])
def test_the_fewest_seeds_are_just_enough_for_a_clean_sweep(drivers, alpha):
    def claims(seeds):
        samples = {str(k): 100.0 * k + np.arange(seeds) for k in range(drivers)}
        return [row["better"] for row in pairwise_tests(samples, alpha)]

    needed = fewest_seeds(drivers, alpha)
    assert claims(needed)[0] == "0" and not any(claims(needed - 1))


def test_equal_drivers_are_seldom_told_apart():
    samples = np.random.default_rng(0).normal(size=(150, 4, 11))
    tests = [pairwise_tests(dict(zip("abcd", each, strict=True)), 0.1) for each in samples]
    assert np.mean([any(row["better"] for row in rows) for rows in tests]) <= 0.13
    assert np.mean([any(row["p"] < 0.1 for row in rows) for rows in tests]) > 0.25  # uncorrected


def test_quartiles_are_numpys_and_bear_infinity():
    values = np.random.default_rng(0).normal(size=(10, 3))
    assert quartiles(values) == pytest.approx(np.percentile(values, [25, 50, 75], axis=0))
    assert quartiles([1, 2, 3, np.inf, np.inf]).tolist() == [2, 3, np.inf]


def test_rounding_is_a_tie_and_a_violation_outranks_fitness():
    assert places([2.0, 1.0, 1.0 + 1e-13, np.inf]).tolist() == [1, 0, 0, 2]
    assert places([0, 0.2, 0, 0.1], [5, np.inf, 4, np.inf]).tolist() == [1, 3, 0, 2]


def test_indicators_of_a_staircase():
    pooled = np.array([[0.0, 20], [1, 10], [2, 0]])
    scale = yardstick([[pooled], [pooled + 1]], np.array([4.0, 30]))
    assert scale.hypervolume(pooled) == pytest.approx(10 + 20 + 2 * 30)
    assert scale.hypervolume(np.array([[1.0, 10], [-5, 31]])) == pytest.approx(3 * 20)
    assert scale.igd_plus(pooled) == 0
    assert scale.igd_plus(pooled[1:2]) == pytest.approx((0.5 + 0 + 0.5) / 3)
    assert scale.hypervolume(pooled[:0]) == 0 and scale.igd_plus(pooled[:0]) == np.inf


@pytest.mark.parametrize("objectives", [1, 3, 6])
def test_hypervolume_is_the_share_of_a_box_that_is_dominated(objectives):
    rng, ones = np.random.default_rng(0), np.ones(objectives)
    front, darts = 0.7 * rng.random((8, objectives)), rng.random((100_000, 1, objectives))
    share = (front <= darts).all(2).any(1).mean()
    assert Yardstick(front, 3 * ones, ones).hypervolume(front) == pytest.approx(share, abs=0.006)


def test_the_reference_point_lies_past_the_front_and_ignores_a_freak():
    front = np.array([[0.0, 10], [1, 0]])
    freak = np.vstack([front, [-1e-3, 1e6]])
    assert yardstick([[front], [front, front, front + 50]], FREE).reference == pytest.approx(
        [1.1, 11]
    )
    assert yardstick([[front, front, freak]], FREE).reference == pytest.approx([1.1, 11], abs=0.01)


def test_a_driver_far_behind_the_front_still_has_a_hypervolume():
    front = np.array([[0.0, 10], [1, 0]])
    scale = yardstick([[front], [front + 4], [front + 5]], FREE)
    assert scale.reference == pytest.approx([5.5, 55])
    assert scale.hypervolume(front + 4) > scale.hypervolume(front + 5) > 0


def test_objectives_that_agree_still_have_a_scale():
    good, bad = np.array([[1.0, 1]]), np.array([[2.0, 3]])
    scale = yardstick([[good], [bad]], FREE)
    assert scale.hypervolume(good) > scale.hypervolume(bad) > 0


def test_the_stopwatch_leaves_out_compiling_and_replaying(tmp_path, monkeypatch):
    now, laps = [0.0], tmp_path / "laps"
    monkeypatch.setattr("synth.analysis.comparison.stopwatch.perf_counter", lambda: now[0])

    def after(seconds, call, *arguments):
        now[0] += seconds
        call(*arguments)

    first = Stopwatch(laps)
    after(1, first.on_start, None)
    after(30, first.on_end, None)
    after(2, first, 100, 300, 0.0)
    assert first.seconds == 3
    laps.write_text(laps.read_text() + "\n200 4")  # torn
    second = Stopwatch(laps)
    after(7, second, 100, 300, 0.0)
    after(5, second, 300, 300, 0.0)
    assert second.seconds == 8
