import pickle
from dataclasses import asdict

import numpy as np
import pytest

from forward_models import DipoleArray, InputError
from forward_models.directions import direction_cosines
from forward_models.fullwave import (
    FullWaveDipoles,
    Mesh,
    MeshArray,
    Rays,
    helix,
    plate,
    strip_dipole,
)
from objectives.scoring import score
from tests.forward_models.fullwave.references import ONE_METRE_HZ, zhang_against_nec2c

PLANAR = {
    "x_wl": [0, 0.6, 1.3, 0.2, 0.9],
    "y_wl": [0, 0.1, 0, 0.7, 0.8],
    "length_wl": [0.5, 0.45, 0.5, 0.4, 0.5],
    "amplitude": [1, 0.5, 0, 0.8, 1],
    "phase_deg": [0, 20, 0, -30, 10],
    "load_real_ohm": [50, 0, 120, 75, 30],
    "load_imag_ohm": [0, -40, 25, 0, 60],
}


def test_zhangs_layouts_meet_nec2c(reference):
    pairs = zhang_against_nec2c(reference, lambda x_wl: score(FullWaveDipoles(), {"x_wl": x_wl}))
    assert len(pairs) == 8
    for name, (ours, theirs) in pairs.items():
        assert ours == pytest.approx(theirs, abs=0.5), name


def test_very_thin_dipoles_meet_the_fast_model_in_size_and_phase():
    """The sinusoidal current is the limit of thin wires, approached as 1 / ln(length / radius)."""
    settings = {"radius_wl": 1e-7, "source_ohm": 20 + 5j, "reference_ohm": 75}
    settings |= {"scan_deg": 25, "scan_phi_deg": 30, "frequency_ratio": 0.98}
    layout = PLANAR | {"length_wl": [0.5, 0.49, 0.5, 0.51, 0.5]}
    fast, full = (model(**settings).solve(layout) for model in (DipoleArray, FullWaveDipoles))
    u, v = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 1, 40))
    for quantity in (
        lambda s: s.radiation.field(u, v),
        lambda s: s.rcs.field(u, v),
        lambda s: s.radiated_power_w,
        lambda s: s.active_reflection,
        lambda s: s.impedance_ohm,
    ):
        assert abs(quantity(full) - quantity(fast)).max() < 0.1 * abs(quantity(fast)).max()
    assert full.radiation.steer == fast.radiation.steer


@pytest.mark.parametrize("phi_deg", [0, 35])
def test_series_is_the_solvers_own_field(phi_deg):
    solved = FullWaveDipoles().solve(PLANAR | {"x_wl": np.add(PLANAR["x_wl"], 30)})
    theta = np.linspace(-90, 90, 3001)
    u, v = direction_cosines(theta[None], phi_deg)
    tilt = np.arctan2(
        np.cos(np.radians(phi_deg)), np.cos(np.radians(theta)) * np.sin(np.radians(phi_deg))
    )
    rays = Rays(theta[::50], phi_deg, np.degrees(tilt[::50]))
    loads = np.add(PLANAR["load_real_ohm"], 1j * np.array(PLANAR["load_imag_ohm"]))
    exact = solved.solutions[0].scattered(rays, load_ohm=loads)
    np.testing.assert_allclose(solved.rcs.field(u, v)[0, ::50], -exact, atol=1e-9)
    volts = PLANAR["amplitude"] * np.exp(1j * np.radians(PLANAR["phase_deg"]))
    gain = solved.solutions[0].gain_dbi(theta[::50], phi_deg, volts)
    power = abs(solved.radiation.field(u, v)[0, ::50]) ** 2 / (60 * solved.radiated_power_w)
    np.testing.assert_allclose(10 * np.log10(power), gain, atol=1e-6)


def test_population_is_its_designs_one_by_one():
    x, model = np.array([[0, 0.5, 1.2], [0, 0.8, 1.4]]), FullWaveDipoles()
    theta = np.array([-20, 0, 45])
    together = model.solve({"x_wl": x})
    for n, row in enumerate(x):
        alone = model.solve({"x_wl": row})
        np.testing.assert_allclose(together.rcs.level_db(theta)[n], alone.rcs.level_db(theta)[0])
        np.testing.assert_allclose(together.active_reflection[n], alone.active_reflection[0])


def test_takes_the_fast_models_settings():
    fast = asdict(DipoleArray())
    del fast["coupling_ohm"], fast["modes"]  # these say how the fast model finds its currents
    assert asdict(FullWaveDipoles()).items() >= fast.items()


def test_users_element_is_placed_in_wavelengths_of_its_own_frequency():
    layout = {"x_wl": [0, 0.6, 1.5], "phase_deg": [0, 30, 70]}
    own = MeshArray(strip_dipole(0.05, 0.0005, 0.1 / 16), 10 * ONE_METRE_HZ, frequency_ratio=0.9)
    own = pickle.loads(pickle.dumps(own))  # as a worker would get it
    assert score(own, layout) == pytest.approx(
        score(FullWaveDipoles(frequency_ratio=0.9), layout), abs=1e-3
    )


def test_raised_element_gives_the_solvers_gain_and_rcs():
    element = helix(
        radius_m=0.16, pitch_m=0.22, turns=2, wire_radius_m=0.005, feed_height_m=0.03,
        ground_m=0.45, edge_m=0.15,
    )  # fmt: skip
    solved = MeshArray(element, ONE_METRE_HZ, "x").solve({"x_wl": [0, 0.7]})
    theta, solution = np.array([-60, 0, 30]), solved.solutions[0]
    rcs = solution.rcs_dbsm(Rays(theta, 0, "theta"), load_ohm=50)
    np.testing.assert_allclose(solved.rcs.level_db(theta)[0], rcs)
    gain = solved.radiation.level_db(theta)[0] - 10 * np.log10(60 * solved.radiated_power_w)
    np.testing.assert_allclose(gain, solution.gain_dbi(theta))


def test_element_without_a_port_only_scatters():
    model = MeshArray(plate(0.6, 0.6, 0.15), ONE_METRE_HZ)
    one, two = (score(model, {"x_wl": x_wl}) for x_wl in ([0], [0, 20]))
    assert set(two) == {"rcs_peak_db", "rcs_sll_db"}
    # So far apart, each feels under 2% of the other's field.
    assert two["rcs_peak_db"] - one["rcs_peak_db"] == pytest.approx(20 * np.log10(2), abs=0.2)


TWO_PORTS = Mesh.placed([strip_dipole(0.5, 0.005, 0.1)] * 2, [(0, 0, 0), (0.1, 0, 0)])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FullWaveDipoles().solve({"x_wl": [0, 1, 1.015]}), "2 and 3 touch.* 0.02 wave"),
        (lambda: FullWaveDipoles().solve({"x_wl": [0, 0], "y_wl": [0, 0.5]}), "1 and 2 touch"),
        (lambda: FullWaveDipoles().solve({"x_wl": np.arange(50_000) / 20}), "GB of memory"),
        (lambda: FullWaveDipoles().solve({"x_wl": [0], "length_wl": [0.01]}), "ten times"),
        (lambda: FullWaveDipoles().solve({"x_wl": [0], "load_real_ohm": [-1]}), "at least 0"),
        (lambda: FullWaveDipoles().solve({"y_wl": [0]}), "no x_wl"),
        (lambda: FullWaveDipoles(edge_wl=0.5), "edge_wl must be"),
        (lambda: FullWaveDipoles(load_ohm=-5), "load_ohm must be at least 0"),
        (lambda: MeshArray(TWO_PORTS, 1e9, port_weights=[0, 0]), "not all 0"),
    ],
)
def test_bad_arrays_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
