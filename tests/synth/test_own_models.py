"""What a user may hand over: a bare model, a table with its `element` column, weights of 0."""

from dataclasses import dataclass

import numpy as np
import pytest

from forward_models import ArrayFactor, DipoleArray
from synth import Amplitude, FixedLayout, LinePlacement, Study, tolerance
from tests.synth.small import small


@dataclass(frozen=True)
class AzimuthOnly:
    scan_phi_deg: float = 0.0
    inputs = ArrayFactor().inputs
    provides = frozenset({"radiation"})

    def solve(self, designs):
        return ArrayFactor().solve(designs)


def test_a_model_with_an_azimuth_but_no_scan_works_everywhere(tmp_path):
    model = AzimuthOnly()
    study = Study(model, LinePlacement(6, 4.0), "sll_db")
    result = study.run("random", budget=20, out=tmp_path)
    layout = result.best.assign(phase_deg=np.linspace(0, 5, 6))
    level = study.evaluate(layout)["sll_db"][0]
    found = tolerance(study, layout, position_wl=0.01, trials=4)
    assert found.percentiles["nominal"]["sll_db"] == pytest.approx(level)


def test_a_best_layout_can_be_fixed_as_it_stands():
    best = small().run("random", budget=10).best
    variables = [FixedLayout(best), Amplitude(8)]
    study = Study(ArrayFactor(), variables, "sll_db", main_lobe_width_deg=30)
    tapered = study.run("random", budget=10).best
    assert list(tapered) == ["element", "x_wl", "amplitude"]
    assert tapered["x_wl"].equals(best["x_wl"])


@pytest.mark.parametrize("objective", ["sll_db", "active_vswr", "directivity_dbi"])
def test_an_array_with_nothing_driven_neither_kills_a_run_nor_wins(objective):
    def corners(problem, rng):
        points = np.vstack([np.zeros(6), np.eye(6)[0], np.ones(6)])
        found = problem.slopes(points, np.ones(3))
        assert found.scores.fitness[0] == found.scores.fitness[2]
        assert np.isfinite(found.objective_jacobian).all()

    variables = [FixedLayout({"x_wl": 0.6 * np.arange(6)}), Amplitude(6, low=0)]
    study = Study(DipoleArray(), variables, objective, main_lobe_width_deg=40)
    for result in (study.run(corners), study.run("hybrid", budget=300)):
        assert result.best["amplitude"].any() and not result.summary["failed_evaluations"]


def test_a_wrapper_that_passes_on_provides_needs_only_what_was_released():
    from types import SimpleNamespace

    from forward_models import DipoleArray
    from objectives import score

    class Wrapper:
        inputs, provides = DipoleArray.inputs, DipoleArray.provides

        def solve(self, designs):
            names = "radiation", "rcs", "radiated_power_w", "active_reflection"
            inner = DipoleArray().solve(designs)
            return SimpleNamespace(**{name: getattr(inner, name) for name in names})

    layout = {"x_wl": [0, 0.6, 1.3]}
    assert score(Wrapper(), layout).items() < score(DipoleArray(), layout).items()
