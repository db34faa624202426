import itertools

import numpy as np
import pytest

from forward_models import ArrayFactor, InputError
from objectives import scan_cone
from synth import (
    Amplitude,
    Attenuators,
    Failed,
    FixedLayout,
    LinePlacement,
    Phase,
    PhaseShifters,
    Study,
    Subarrays,
)


def steered(count, scan_deg, *variables, objective="sll_db", width_deg=30):
    layout = FixedLayout({"x_wl": 0.5 * np.arange(count)})
    model = ArrayFactor(scan_deg=scan_deg)
    return Study(model, [layout, *variables], [objective], main_lobe_width_deg=width_deg)


def whole_phase_deg(design, scan_deg):
    return np.asarray(design["phase_deg"] - 360 * design["x_wl"] * np.sin(np.radians(scan_deg)))


def on_steps(values, step):
    return np.allclose(values / step, np.rint(values / step), atol=1e-6)


def test_four_bits_and_half_db_steps_reach_28_db():
    study = steered(32, 20, Attenuators(32, 0.5), PhaseShifters(32, 4), width_deg=11.088)
    best = study.run(budget=100).best
    phase, amplitude = whole_phase_deg(best, 20), best["amplitude"].to_numpy()
    assert on_steps(phase, 22.5) and on_steps(20 * np.log10(amplitude), 0.5)
    u = np.linspace(-1, 1, 20001)
    field = abs(np.exp(1j * (np.pi * np.outer(u, range(32)) + np.radians(phase))) @ amplitude)
    outside = abs(u - np.sin(np.radians(20))) >= np.sin(np.radians(11.088 / 2))
    assert 20 * np.log10(field[outside].max() / field.max()) < -28.3


def test_the_search_finds_the_best_of_all_settings():
    study = steered(10, 0, Attenuators(10, 3, 12, symmetric=True), width_deg=30)
    every = np.array([*itertools.product((np.arange(5) + 0.5) / 5, repeat=5)])
    result = study.run(budget=100)
    assert result.fitness == pytest.approx(study.scorer(every).min(), abs=1e-6)
    assert result.summary["bounds"]["sll_db"] < result.fitness


def test_subarrays_share_their_whole_weight():
    groups = [[1, 2], [3, 4, 5], [6], [7, 8]]
    study = steered(8, 10, Subarrays(Amplitude(8), 4), Subarrays(Phase(8), groups))
    variables = study.scorer.variables
    design = variables.decode(np.random.default_rng(0).random((1, variables.dimensions)))
    same = np.isclose(np.exp(1j * np.radians(np.diff(whole_phase_deg(design, 10)[0]))), 1)
    assert same.tolist() == [True, False, True, True, False, False, True]
    assert (np.diff(design["amplitude"][0]) != 0).tolist() == [False] * 3 + [True] + [False] * 3
    assert Subarrays(Amplitude(8, symmetric=True), 2).dimensions == 2


def test_gradients_reach_shared_and_failed_weights():
    study = steered(8, 10, Failed(Subarrays(Amplitude(8), 2), 3), Subarrays(Phase(8, 40), 2))
    point, sharp = np.random.default_rng(1).uniform(0.3, 0.7, (1, 8)), np.ones(9)
    smoothed = study.scorer.smooth(np.vstack([point, point + 1e-6 * np.eye(8)]), sharp)[1][:, 0]
    assert (smoothed[1:, 0] - smoothed[0, 0]) / 1e-6 == pytest.approx(smoothed[0, 1:], abs=1e-2)


def test_failed_elements_are_as_good_as_absent_from_an_array_factor():
    failed = steered(16, 0, Failed(Amplitude(16, 0), [3, 12]), width_deg=18).run("convex")
    layout = FixedLayout({"x_wl": np.delete(0.5 * np.arange(16), [2, 11])})
    absent = Study(ArrayFactor(), [layout, Amplitude(14, 0)], ["sll_db"], main_lobe_width_deg=18)
    assert failed.best["amplitude"][[2, 11]].tolist() == [0, 0]
    assert failed.fitness == pytest.approx(absent.run("convex").fitness, abs=0.005)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Subarrays(Amplitude(10), 4), "do not tile 10 elements: 2 would be left"),
        (lambda: Subarrays(Phase(4), [[1, 2], [2, 3]]), r"in none: \[4\]; in more than one: \[2\]"),
        (lambda: Subarrays(Phase(4), [[0, 1], [2, 3]]), "counted from 1"),
        (lambda: Subarrays(Phase(4), [1, 1, 2, 2]), "list of its elements"),
        (lambda: Subarrays(4, Phase(4)), "takes one of Amplitude"),
        (lambda: Failed(Phase(4), 1), "takes amplitudes"),
        (lambda: Failed(Amplitude(2), [1, 2]), "Every element"),
        (lambda: PhaseShifters(8, 0), "bits"),
        (lambda: Attenuators(8, 2, 1), "must hold a step"),
        (lambda: steered(8, 0, PhaseShifters(8, 3), objective=scan_cone("sll_db", 9)), "one beam"),
        (
            lambda: Study(
                ArrayFactor(scan_deg=9), [LinePlacement(4, 3), PhaseShifters(4, 3)], ["sll_db"]
            ),
            "fixed layout only",
        ),
    ],
)
def test_bad_hardware_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
