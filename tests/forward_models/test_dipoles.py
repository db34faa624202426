import numpy as np
import pytest
from scipy.special import roots_legendre

from forward_models import DipoleArray, InputError, self_impedance
from forward_models._numerics.symmetric import SymmetricSystem
from forward_models.directions import direction_cosines
from tests.forward_models import plain_numpy


def ragged(seed, count=7):
    """Unequal, staggered dipoles with complex loads and drives."""
    rng = np.random.default_rng(seed)
    return {
        "x_wl": np.cumsum(rng.uniform(0.15, 0.9, count)),
        "y_wl": rng.uniform(-1, 1, count),
        "length_wl": rng.uniform(0.25, 0.75, count),
        "amplitude": rng.uniform(0.2, 1, count),
        "phase_deg": rng.uniform(-180, 180, count),
        "load_real_ohm": rng.uniform(0, 100, count),
        "load_imag_ohm": rng.uniform(-80, 80, count),
    }


def sphere_integral(level_db):
    """Of a power over both half spaces, which mirror each other."""
    nodes, weights = roots_legendre(80)
    theta, phi = (nodes + 1) * 45, np.arange(160) * 360 / 160
    power = 10 ** (level_db(theta[:, None], phi)[0] / 10)
    return np.pi**2 * (power.mean(1) * np.sin(np.radians(theta))) @ weights


@pytest.mark.parametrize("seed", range(4))
def test_all_fields_meet_the_plain_numpy_version(seed):
    layout, rng = ragged(seed), np.random.default_rng(seed)
    geometry = [layout[name] for name in ("x_wl", "y_wl", "length_wl")]
    theta, phi = rng.uniform(0, 89, 50), rng.uniform(0, 360, 50)
    a = plain_numpy.steering(*geometry, *direction_cosines(theta, phi))
    z = plain_numpy.impedances(*geometry, self_impedance(layout["length_wl"], 0.005))
    volts = layout["amplitude"] * np.exp(1j * np.radians(layout["phase_deg"]))
    load = layout["load_real_ohm"] + 1j * layout["load_imag_ohm"]
    ours = DipoleArray().solve(layout)
    close = {"abs": 1e-3}
    assert ours.radiation.level_db(theta, phi)[0] == pytest.approx(
        plain_numpy.field_db(z, volts, a), **close
    )
    assert ours.rcs.level_db(theta, phi)[0] == pytest.approx(
        plain_numpy.rcs_db(z, load, a, a), **close
    )
    bistatic = ours.bistatic_rcs_db((theta[0], phi[0]), theta, phi)[0]
    assert bistatic == pytest.approx(plain_numpy.rcs_db(z, load, a[:1], a), **close)


def test_the_power_fed_in_is_radiated():
    solution = DipoleArray().solve(ragged(5))
    radiated = sphere_integral(solution.radiation.level_db) / (240 * np.pi)
    assert solution.radiated_power_w[0] == pytest.approx(radiated, rel=1e-6)


def test_a_lone_resonant_dipole_has_the_textbook_rcs():
    """Shorted and tuned out, it scatters G^2 / pi square wavelengths; matched, a quarter."""
    for resistance, share in ((0, 1), (73.13, 1 / 4)):
        rcs = DipoleArray(load_ohm=resistance - 42.5445j).solve({"x_wl": [0.0]}).rcs
        assert 10 ** (rcs.level_db(0)[0] / 10) == pytest.approx(share * 1.641**2 / np.pi, rel=1e-3)


def test_bistatic_rcs_is_reciprocal():
    solution, first, second = DipoleArray().solve(ragged(6)), (20, 35), (-55, 110)
    there = solution.bistatic_rcs_db(first, *second)
    assert there == pytest.approx(solution.bistatic_rcs_db(second, *first), abs=1e-8)


@pytest.mark.parametrize("scan", [-40, 25])
def test_the_beam_goes_to_the_scan_angle(scan):
    angles = np.linspace(-90, 90, 1801)
    pattern = DipoleArray(scan_deg=scan).solve({"x_wl": 0.5 * np.arange(24)}).radiation
    assert angles[pattern.level_db(angles).argmax()] == pytest.approx(scan, abs=0.3)


def test_another_frequency_is_the_same_array_scaled():
    x = ragged(7)["x_wl"]
    shifted = DipoleArray(frequency_ratio=1.1, scan_deg=10).solve({"x_wl": x})
    scaled = DipoleArray(length_wl=0.55, radius_wl=0.0055, scan_deg=10).solve({"x_wl": 1.1 * x})
    for kind in ("radiation", "rcs"):
        levels = [getattr(each, kind).level_db([0, 33]) for each in (shifted, scaled)]
        assert levels[0] == pytest.approx(levels[1], abs=1e-6)


def test_active_reflection_meets_the_scattering_matrix():
    solution = DipoleArray(source_ohm=50, scan_deg=30).solve({"x_wl": (x := 0.6 * np.arange(5))})
    z, waves = solution.impedance_ohm[0], np.exp(-1j * np.pi * x)
    s = (z - 50 * np.eye(5)) @ np.linalg.inv(z + 50 * np.eye(5))
    assert solution.active_reflection[0] == pytest.approx(s @ waves / waves)


def test_a_measured_matrix_stands_in_for_the_coupling():
    layout = {"x_wl": [0, 0.6, 1.3]}
    uncoupled = DipoleArray(coupling_ohm=60 * np.eye(3)).solve(layout)
    assert uncoupled.radiation.level_db(0)[0] == pytest.approx(20 * np.log10(3))


@pytest.mark.parametrize("size", [1, 2, 3, 30, 129])
def test_the_symmetric_solver_meets_lapack(size):
    rng = np.random.default_rng(size)
    matrix = rng.normal(size=(5, size, size)) + 1j * rng.normal(size=(5, size, size))
    matrix = matrix + matrix.mT
    diagonal, right = np.full((5, size), 9 + 0j), matrix[:, 0] + 1
    system, inverse = SymmetricSystem(matrix, diagonal), np.linalg.inv(matrix + 9 * np.eye(size))
    assert np.allclose(system.inverse, inverse)
    assert np.allclose(system.solve(right), (inverse @ right[..., None])[..., 0])


def test_a_zero_pivot_is_no_failure():
    swap = np.array([[[0, 1], [1, 0]]], complex)
    assert np.allclose(SymmetricSystem(swap, np.zeros((1, 2), complex)).inverse, swap)


@pytest.mark.parametrize(
    ("settings", "layout", "message"),
    [
        ({}, {"x_wl": [0, 0.004]}, "Dipoles 1 and 2 overlap"),
        ({}, {"x_wl": [0, 0], "y_wl": [0, 0.45]}, "overlap"),
        ({"length_wl": 1}, {"x_wl": [0, 1]}, "current null"),
        ({"length_wl": 0.8, "frequency_ratio": 1.25}, {"x_wl": [0, 1]}, "current null"),
        ({}, {"x_wl": [0, np.nan]}, "NaN"),
        ({"load_ohm": -5}, {"x_wl": [0, 1]}, "resistance"),
        ({"coupling_ohm": np.ones((2, 2))}, {"x_wl": [0, 1]}, "singular"),
        ({"coupling_ohm": np.eye(3)}, {"x_wl": [0, 1]}, "3 ports"),
        ({}, {"x_wl": np.arange(2001.0)}, "at most 2000"),
        ({}, {"x_wl": [0, 6000]}, "in wavelengths"),
        ({}, {"x_wl": [0, 1], "amplitude": [1, 1, 1]}, "differ"),
        ({}, {"x": [0, 1]}, "x_wl"),
    ],
)
def test_bad_input_names_its_cause(settings, layout, message):
    with pytest.raises(InputError, match=message):
        DipoleArray(**settings).solve(layout).radiation.level_db(0)
