"""The laws that every radiator must keep. A new one joins `RADIATORS`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from forward_models import DipoleArray, EmbeddedArray, ReducedArray
from forward_models.directions import Directions
from forward_models.embedded import PortPatterns
from forward_models.embedded.sampling import sampled_ports
from forward_models.feeds import FedArray
from forward_models.fullwave import FullWaveDipoles, MeshArray, helix, ready_element
from forward_models.model import FREE_SPACE_OHM

ONE_METRE_HZ = 299_792_458
HELIX = helix(
    radius_m=0.12, pitch_m=0.15, turns=1, wire_radius_m=0.008, feed_height_m=0.06, ground_m=0.4,
    edge_m=0.14,
)  # fmt: skip
FLAT = {"x_wl": [0, 0.55, 1.2], "y_wl": [0, 0.2, -0.15]}
DEEP = FLAT | {"z_wl": [0, 0.3, 0.1]}
UNEQUAL = DEEP | {"length_wl": [0.4, 1.0, 1.3]}
TURNED = DEEP | {"tilt_deg": [0, 25, 10], "azimuth_deg": [0, 80, 10], "roll_deg": [0, 0, 90]}


def imported():
    source = DipoleArray(source_ohm=50.0)
    matrix = source.solve(FLAT).impedance_ohm[0]
    return EmbeddedArray(PortPatterns(sampled_ports(source, FLAT, 6, ONE_METRE_HZ), matrix, FLAT))


# The model, a layout, and the error that its quadrature allows.
RADIATORS = {
    "one mode": (DipoleArray(), FLAT | {"length_wl": [0.4, 0.5, 0.6]}, 1e-6),
    "one mode over a ground": (DipoleArray(ground_wl=0.25), DEEP, 1e-6),
    "many modes": (DipoleArray(modes="auto"), FLAT, 1e-4),
    "many modes over a ground": (DipoleArray(modes="auto", ground_wl=0.2), UNEQUAL, 1e-4),
    "full-wave dipoles": (FullWaveDipoles(), FLAT, 1e-6),
    "full-wave dipoles over a ground": (FullWaveDipoles(ground_wl=0.3), FLAT, 1e-6),
    "turned helices": (MeshArray(HELIX, ONE_METRE_HZ), TURNED, 1e-6),
    "turned wires": (MeshArray(ready_element("dipole"), ground_wl=0.3), TURNED, 1e-6),
    "imported patterns": (imported(), FLAT, 1e-3),
    "reduced bow ties": (ReducedArray(ready_element("bow-tie"), tolerance_db=-70), FLAT, 1e-4),
    "reduced wires over a ground": (
        ReducedArray(ready_element("dipole"), ground_wl=0.3, tolerance_db=-70),
        FLAT,
        1e-4,
    ),
}
WEIGHTS = {"amplitude": [1, 0.6, 0.8], "phase_deg": [0, 70, -40]}
LOADS = {"load_real_ohm": [20, 300, 70], "load_imag_ohm": [-60, 150, 0]}

every_radiator = pytest.mark.parametrize("name", RADIATORS)
every_scatterer = pytest.mark.parametrize(
    "name", [name for name, (model, *_) in RADIATORS.items() if "rcs" in model.provides]
)


@cache
def solved(name):
    model, layout, _ = RADIATORS[name]
    return model.solve(layout | WEIGHTS | LOADS)


def over_the_sphere(pattern):
    """The integral of the level, by a plain rule in theta and phi."""
    top = 1 if pattern.far_field.rear == "ground" else 2
    nodes, weights = np.polynomial.legendre.leggauss(14 * top + 6)
    theta, phi = (nodes + 1) * top * np.pi / 4, np.arange(36) * 10.0
    level = 10 ** (pattern.level_db(np.degrees(theta)[:, None], phi)[0] / 10)
    return level.mean(1) @ (weights * np.sin(theta)) * top * np.pi**2 / 2


def own(pattern, theta_deg, phi_deg):
    return pattern.far_field.values(Directions.from_angles(theta_deg, phi_deg))[0]


@every_radiator
def test_the_port_matrix_is_reciprocal_and_passive(name):
    z = solved(name).impedance_ohm[0]
    np.testing.assert_allclose(z, z.T, atol=1e-9 * abs(z).max())
    assert np.linalg.eigvalsh(z.real).min() > 0


@every_scatterer
def test_scattering_is_reciprocal_and_its_diagonal_is_monostatic(name):
    solution, first, second = solved(name), (25, 40), (60, -110)
    there, back = own(solution.bistatic(*first), *second), own(solution.bistatic(*second), *first)
    tabulated = 1e-4 * name.startswith("reduced")
    assert there == pytest.approx(back, rel=1e-8 + tabulated)
    monostatic = pytest.approx(own(solution.rcs, *first), rel=1e-6 + tabulated)
    assert own(solution.bistatic(*first), *first) == monostatic


@every_radiator
def test_the_pattern_carries_the_power_that_the_ports_take(name):
    solution, error = solved(name), RADIATORS[name][2]
    current = solution.current_a[0]
    taken = np.vdot(current, solution.impedance_ohm[0] @ current).real / 2
    carried = over_the_sphere(solution.radiation) / (2 * FREE_SPACE_OHM)
    assert [carried, solution.radiated_power_w[0]] == pytest.approx([taken] * 2, rel=error)


@every_radiator
def test_available_power_is_radiated_or_comes_back(name):
    solution, error = solved(name), RADIATORS[name][2]
    load = np.add(LOADS["load_real_ohm"], np.multiply(1j, LOADS["load_imag_ohm"]))
    sent = WEIGHTS["amplitude"] * np.exp(1j * np.radians(WEIGHTS["phase_deg"]))
    sent *= np.exp(-2j * np.pi * np.array(RADIATORS[name][1].get("z_wl", 0)))  # to broadside
    z, root = solution.impedance_ohm[0], np.sqrt(load.real)
    kurokawa = (
        ((z - np.diag(load.conj())) @ np.linalg.inv(z + np.diag(load))) * root / root[:, None]
    )
    returned = np.linalg.norm(kurokawa @ sent) ** 2
    carried = over_the_sphere(solution.realised) / (2 * FREE_SPACE_OHM)
    assert carried + returned == pytest.approx(solution.available_power_w[0], rel=error)


@every_scatterer
def test_lossless_loads_scatter_all_that_they_take_from_the_wave(name):
    """The optical theorem. Over a ground, forward is the mirror direction."""
    model, layout, error = RADIATORS[name]
    pattern = model.solve(layout | LOADS | {"load_real_ohm": 0}).bistatic(35, 0)
    if model.ground_wl:  # the wave meets the ground below z = 0, and comes back reversed
        delay = np.exp(4j * np.pi * model.ground_wl * np.cos(np.radians(35)))
        forward = -own(pattern, -35, 0) * delay
    else:
        forward = own(pattern, 215, 0)
    scattered = over_the_sphere(pattern) / (4 * np.pi)
    assert scattered == pytest.approx(forward.imag[0] / np.sqrt(np.pi), rel=10 * error)


@pytest.mark.parametrize("kind", ["radiation", "realised"])
@every_radiator
def test_fields_superpose(name, kind):
    model, layout, _ = RADIATORS[name]
    weights = np.array([[1, 0.5j, 0], [0.3, -1, 0.7j], [1.3, 0.5j - 1, 0.7j]])
    columns = {"amplitude": abs(weights), "phase_deg": np.angle(weights, deg=True)}
    pattern = getattr(model.solve(layout | LOADS | columns), kind)
    u, v = np.array([[0, 0.4, -0.7]]), np.array([[0, 0.5, 0.3]])
    for each in (pattern, pattern.polarised("cross"), pattern.polarised("lhcp")):
        first, second, both = each.field(u, v)
        np.testing.assert_allclose(first + second, both, atol=1e-10 * abs(both).max())


@every_radiator
def test_the_embedded_patterns_add_up_to_the_realised_one(name):
    solution, angles = solved(name), ([0, -30, 75], [20, 50, -130])
    sent = solution.radiator.layout.drive[0]
    whole = np.einsum("p,pkc->kc", sent, solution.embedded_patterns(*angles)[0])
    expected = solution.realised.level_db(*angles)[0]
    assert 20 * np.log10(np.linalg.norm(whole, axis=1)) == pytest.approx(expected, abs=1e-8)


@every_radiator
def test_any_two_orthogonal_polarisations_hold_the_whole_field(name):
    pattern, angles = solved(name).radiation, ([0, 30, 75], [0, 50, -130])
    for pair in (("co", "cross"), ("theta", "phi"), ("rhcp", "lhcp")):
        parts = sum(10 ** (pattern.polarised(each).level_db(*angles) / 10) for each in pair)
        assert 10 * np.log10(parts) == pytest.approx(pattern.level_db(*angles), abs=1e-8)


@every_scatterer
def test_the_antenna_mode_is_the_mismatch_sent_out_again(name):
    """Wang's eq. 4 in matrix form, from embedded patterns alone."""
    model, layout, _ = RADIATORS[name]
    solution, one = solved(name), np.eye(3)
    each_port = {"amplitude": one, "phase_deg": 360 * np.array(layout.get("z_wl", 0))}
    embedded = model.solve(layout | each_port).realised.far_field.values(Directions.from_angles(30))
    z, load = (
        solution.impedance_ohm[0],
        LOADS["load_real_ohm"] + 1j * np.array(LOADS["load_imag_ohm"]),
    )
    s, mismatch = (z - 50 * one) @ np.linalg.inv(z + 50 * one), np.diag((load - 50) / (load + 50))
    bounced = embedded.T @ np.linalg.solve(one - mismatch @ s, mismatch) @ embedded
    expected = abs(bounced.item()) * np.sqrt(np.pi) / FREE_SPACE_OHM
    assert abs(solution.scattering_modes(30)["antenna"].item()) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("feed", ["series", "parallel"])
@every_radiator
def test_a_lossless_feed_radiates_or_returns_all_its_power(name, feed):
    model, layout, error = RADIATORS[name]
    fed = FedArray(replace(model, scan_deg=20), feed, load_ohm=30j, r_shifter=0.2)
    solution = fed.solve(layout | WEIGHTS)
    carried = over_the_sphere(solution.radiation) / (2 * FREE_SPACE_OHM)
    assert carried + abs(solution.active_reflection.item()) ** 2 == pytest.approx(1, rel=error)
