"""DipoleArray(modes="auto") against nec2c and against its own finer self."""

import numpy as np
import pytest

from forward_models import DipoleArray, InputError
from forward_models._numerics.waves import sample_plane
from forward_models.pattern import field_to_db
from objectives import score
from objectives.measures import isotropic_db
from tests.forward_models.nec_reference import Nec, on_the_lobes
from tests.forward_models.nec_runs import needs_nec2c

ANGLES = np.linspace(-80, 80, 81)


def line(seed, least=0.35, most=0.9):
    return {"x_wl": np.cumsum(np.random.default_rng(seed).uniform(least, most, 5))}


def unequal_loads(seed, most_ohm):
    rng = np.random.default_rng(seed)
    return {
        "load_real_ohm": rng.uniform(0, most_ohm, 5),
        "load_imag_ohm": rng.uniform(-most_ohm, most_ohm, 5),
    }


def realised_gain_dbi(solution, phi_deg=0):
    return (solution.realised.level_db(ANGLES, phi_deg) - isotropic_db(solution.available_power_w))[
        0
    ]


@needs_nec2c
@pytest.mark.parametrize(
    ("load", "settings"),
    [
        *((load, {}) for load in (0, 50, 500, 2000)),
        *((load, {"ground_wl": 0.25}) for load in (50, 2000)),
        *((load, {"frequency_ratio": ratio}) for load in (50, 2000) for ratio in (2, 2.5, 3)),
    ],
)
def test_rcs_holds_at_any_load_and_frequency(tmp_path, load, settings):
    layout = line(load) | {"load_real_ohm": load}
    ours = DipoleArray(modes="auto", **settings).solve(layout).rcs.level_db(ANGLES)[0]
    assert on_the_lobes(Nec(tmp_path, layout, **settings).rcs_db(ANGLES), ours) < 0.5


SCATTERED = {"y_wl": [0, 0.3, -0.2, 0.5, 0.1], "z_wl": [0, 0.4, 0.1, 0.6, 0.25]}
LAYOUTS = {
    "a line": line(1),
    "close": line(2, 0.04, 0.12),
    "collinear": {"x_wl": np.zeros(5), "y_wl": line(3, 0.52, 0.6)["x_wl"]},
    "in space": line(4) | SCATTERED,
    "up to 1.5 wavelengths": line(5) | SCATTERED | {"length_wl": [0.3, 0.75, 1.0, 1.25, 1.5]},
    "with parasitic elements": line(6, 0.1, 0.3) | {"driven": [0, 1, 0, 1, 0]},
}


@needs_nec2c
@pytest.mark.parametrize("most_ohm", [200, 1000])
@pytest.mark.parametrize("name", LAYOUTS)
def test_gain_and_rcs_hold_with_unequal_complex_loads(tmp_path, name, most_ohm):
    layout = LAYOUTS[name] | unequal_loads(len(name), most_ohm)
    solution, nec = DipoleArray(modes="auto").solve(layout), Nec(tmp_path, layout)
    phi = 50 * ("y_wl" in layout)
    assert (
        on_the_lobes(nec.realised_gain_dbi(ANGLES, phi), realised_gain_dbi(solution, phi), 6) < 0.3
    )
    assert on_the_lobes(nec.rcs_db(ANGLES, phi), solution.rcs.level_db(ANGLES, phi)[0], 10) < 0.5


@needs_nec2c
@pytest.mark.parametrize("modes", [1, "auto"])
def test_a_ground_and_heights_meet_nec2c(tmp_path, modes):
    layout = line(7) | SCATTERED
    solution = DipoleArray(modes=modes, ground_wl=0.2).solve(layout)
    nec = Nec(tmp_path, layout, ground_wl=0.2).realised_gain_dbi(ANGLES, 30)
    assert on_the_lobes(nec, realised_gain_dbi(solution, 30), 6) < (0.6 if modes == 1 else 0.1)


@pytest.mark.parametrize("name", LAYOUTS)
def test_more_shapes_change_nothing(name):
    layout = LAYOUTS[name] | unequal_loads(0, 500)
    auto, most = (DipoleArray(modes=modes).solve(layout) for modes in ("auto", 12))
    assert (
        on_the_lobes(most.rcs.level_db(ANGLES, 40)[0], auto.rcs.level_db(ANGLES, 40)[0], 10) < 0.05
    )
    assert on_the_lobes(realised_gain_dbi(most, 40), realised_gain_dbi(auto, 40), 10) < 0.06


@pytest.mark.parametrize("length", [0.3, 0.5, 1.0, 1.4])
def test_a_length_means_the_same_as_a_setting_and_as_a_column(length):
    setting = DipoleArray(modes="auto", length_wl=length).solve(line(0)).impedance_ohm
    column = DipoleArray(modes="auto").solve(line(0) | {"length_wl": length}).impedance_ohm
    np.testing.assert_allclose(column, setting, atol=5e-3 * abs(setting).max())


def test_a_design_scores_the_same_in_any_company():
    model, x = DipoleArray(modes="auto"), [[0, 0.6, 1.1], [0, 0.05, 0.9]]
    lengths = [[0.45, 0.5, 0.4], [1.5, 1.0, 0.3]]
    together = model.solve({"x_wl": x, "length_wl": lengths}).rcs.level_db(ANGLES, 30)
    alone = model.solve({"x_wl": x[0], "length_wl": lengths[0]}).rcs.level_db(ANGLES, 30)
    np.testing.assert_allclose(together[0], alone[0], atol=1e-7)


@pytest.mark.parametrize("modes", [1, "auto"])
@pytest.mark.parametrize("kind", ["radiation", "rcs"])
def test_the_sum_of_waves_is_the_field(modes, kind):
    model = DipoleArray(modes=modes, length_wl=0.7, ground_wl=0.3, load_ohm=300)
    pattern = getattr(model.solve(line(0) | {"y_wl": SCATTERED["y_wl"]}), kind)
    u, v = (axis[None, 40:121, 40:121].reshape(1, -1) for axis in np.mgrid[-1:1:161j, -1:1:161j])
    waves = pattern.waves()
    summed = sample_plane(waves, (80, 80), 0)[:, 40:121, 40:121].reshape(1, -1) * waves.envelope(
        u, v
    )
    direct = abs(pattern.field(u, v))
    np.testing.assert_allclose(abs(summed), direct, atol=1e-4 * direct.max())


def test_a_parasitic_element_is_shorted_and_takes_no_power():
    layout = {"x_wl": [0, 0.2, 0.45], "driven": [0, 1, 0]}
    spelt_out = {"x_wl": layout["x_wl"], "amplitude": [0, 1, 0], "load_real_ohm": [0, 50, 0]}
    ours, theirs = (DipoleArray(modes="auto").solve(each) for each in (layout, spelt_out))
    assert ours.available_power_w == 1
    for kind in ("radiation", "realised", "rcs"):
        levels = (
            field_to_db(getattr(each, kind).field(*np.eye(2)[:, None] / 2))
            for each in (ours, theirs)
        )
        np.testing.assert_allclose(*levels)


@pytest.mark.parametrize(
    ("settings", "layout", "message"),
    [
        ({"modes": "many"}, {}, 'unless it is "auto"'),
        ({"modes": 0}, {}, "from 1 to 12"),
        ({"modes": 3, "coupling_ohm": np.eye(2)}, {}, "Leave modes at 1"),
        ({"modes": 3}, {"length_wl": 4}, "the limit is 3"),
        ({"length_wl": 1}, {}, 'use modes="auto"'),
        ({"ground_wl": 0}, {}, "must be above 0"),
        ({"ground_wl": 0.25}, {"z_wl": [0, -0.25]}, "Element 2 touches the ground or is under it"),
        ({"modes": "auto"}, {"x_wl": [0, 0.005], "z_wl": [0, 0.005]}, "Dipoles 1 and 2 overlap"),
        ({}, {"driven": [1, 0.5]}, "driven must be 1"),
        ({}, {"driven": [0, 0]}, "Drive at least one"),
        ({"region": "ball"}, {}, "Unknown region"),
    ],
)
def test_bad_input_names_its_cause(settings, layout, message):
    with pytest.raises(InputError, match=message):
        score(DipoleArray(**settings), {"x_wl": [0, 0.6]} | layout)
