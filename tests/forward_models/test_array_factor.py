import numpy as np
import pytest

from forward_models import ArrayFactor, ElementPattern
from forward_models.directions import direction_cosines
from objectives import score


def test_both_factors_are_the_plain_sums():
    rng = np.random.default_rng(0)
    x, y, amplitude, phase = rng.uniform(-40, 40, (4, 3, 25))
    layout = {"x_wl": x, "y_wl": y, "amplitude": amplitude, "phase_deg": phase}
    u, v = direction_cosines(rng.uniform(0, 90, (1, 60)), rng.uniform(0, 360, (1, 60)))
    waves = np.exp(2j * np.pi * (x[..., None] * u + y[..., None] * v))
    weights = (amplitude * np.exp(1j * np.radians(phase)))[..., None]
    solution = ArrayFactor().solve(layout)
    assert np.allclose(solution.radiation.field(u, v), (weights * waves).sum(1), atol=1e-8)
    assert np.allclose(solution.rcs.field(u, v), (waves**2).sum(1), atol=1e-8)


@pytest.mark.parametrize(("count", "aperture", "angle"), [(12, 8.1336, 42.55), (8, 4.55, 50.28)])
def test_lu_grating_lobes(count, aperture, angle):
    rcs = ArrayFactor(relative=True).solve({"x_wl": np.linspace(0, aperture, count)}).rcs
    for angles in (np.arange(20, 70, 0.002), -np.arange(20, 70, 0.002)):
        level = rcs.level_db(angles)[0]
        assert abs(angles[level.argmax()]) == pytest.approx(angle, abs=0.006)
        assert level.max() == pytest.approx(0, abs=1e-4)


def test_a_half_wave_line_has_the_textbook_figures():
    scores = score(ArrayFactor(), {"x_wl": 0.5 * np.arange(100)})
    assert scores["directivity_dbi"] == pytest.approx(20, abs=1e-6)
    assert scores["sll_db"] == pytest.approx(-13.26, abs=0.005)
    assert scores["beam_width_deg"] == pytest.approx(np.degrees(0.886 / 50), rel=1e-3)


def test_element_patterns_multiply_their_own_factor():
    layout, element = {"x_wl": [0, 0.7, 1.2]}, ElementPattern.cosine(2)
    plain, shaped = ArrayFactor().solve(layout), ArrayFactor(element_rcs=element).solve(layout)
    own = 20 * np.log10(element.field(np.sin(np.radians(60)), 0))
    assert own < -5
    assert shaped.rcs.level_db(60) - plain.rcs.level_db(60) == pytest.approx(own)
    assert shaped.radiation.level_db(60) == plain.radiation.level_db(60)
