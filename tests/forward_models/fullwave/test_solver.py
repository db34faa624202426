from dataclasses import replace

import numpy as np
import pytest
import skrf

from forward_models import InputError
from forward_models.fullwave import (
    Gap,
    Mesh,
    Rays,
    helix,
    probe_fed_patch,
    reporting_to,
    scattering_modes,
    slotted_guide,
    solve,
    strip_dipole,
)
from forward_models.model import FREE_SPACE_OHM
from tests.forward_models.fullwave import references
from tests.forward_models.fullwave.references import ONE_METRE_HZ, over_sphere

DIPOLE = strip_dipole(0.5, 0.005, 0.05)
HELIX = helix(
    radius_m=0.16, pitch_m=0.22, turns=4, wire_radius_m=0.005, feed_height_m=0.03, ground_m=0.6,
    edge_m=0.15,
)  # fmt: skip
MIXED = Mesh.placed(
    [DIPOLE, strip_dipole(0.4, 0.004, 0.05, across=3), HELIX],
    [(0, 0, 0), (0.2, 0.1, 0.05), (-0.7, 0, -0.2)],
)
LOADS = np.array([20 - 35j, 200, 5 + 80j])
POLARISATIONS = ("theta", "phi")


@pytest.fixture(scope="module")
def mixed():
    return solve(MIXED, ONE_METRE_HZ)


def loaded_directly(mesh, loads_ohm):
    """The loads on the matrix's diagonal, and a factorisation of its own."""
    loads = list(zip(mesh.ports, loads_ohm, strict=True))
    return solve(replace(mesh, ports=(), loads=loads), ONE_METRE_HZ)


def random_rays(seed, count=12):
    return Rays(*np.random.default_rng(seed).uniform(-180, 180, (3, count)))


def test_sphere_converges_to_the_mie_series():
    coarse, fine = (references.sphere_errors_db(cells)[1] for cells in (6, 10))
    assert (coarse < 0.3).all()
    assert (fine < coarse / 2).all()


def test_our_mie_series_is_the_austin_suites(outside):
    angle, h = np.loadtxt(outside / "reference/austin/ref_rcs.I.A.s2.f6.H.txt").T[2:]
    v = np.loadtxt(outside / "reference/austin/ref_rcs.I.A.s2.f6.V.txt")[:, 3]
    np.testing.assert_allclose(references.mie_rcs_dbsm(0.3, 320e6, angle), [h, v], atol=1e-3)


def test_plate_converges_to_the_austin_reference(outside):
    coarse, fine = (references.plate_errors_db(n, outside / "reference/austin")[1] for n in (6, 9))
    assert (coarse < 1).all()
    assert (fine < coarse).all()


def test_short_dipole_meets_the_closed_forms():
    solution = solve(strip_dipole(0.02, 1e-6, 0.001), ONE_METRE_HZ)
    assert solution.gain_dbi(0) == pytest.approx(10 * np.log10(1.5), abs=0.005)
    # The triangular current is exact only for a vanishing radius, to the order 1 / ln(l / a).
    assert solution.impedance_ohm[0, 0].real == pytest.approx(20 * (np.pi * 0.02) ** 2, rel=0.1)
    reactance = -120 * (np.log(0.01 / 1e-6) - 1) / np.tan(np.pi * 0.02)
    assert solution.impedance_ohm[0, 0].imag == pytest.approx(reactance, rel=0.05)


def test_radiated_power_is_the_power_fed_in(mixed):
    theta, phi, solid_angle = over_sphere(16)
    gain = 10 ** (mixed.gain_dbi(theta, phi, [1, 0.5j, -2], source_ohm=30) / 10)
    assert np.sum(gain * solid_angle) == pytest.approx(4 * np.pi, rel=1e-5)  # the quadrature's


def test_power_taken_from_a_wave_is_scattered_or_absorbed(mixed):
    """The optical theorem, which holds the phase of the far field as well as its size."""
    lit, (theta, phi, solid_angle) = Rays(25, 40, 30), over_sphere(16)
    rcs = sum(abs(mixed.scattered(Rays(theta, phi, p), lit, LOADS)) ** 2 for p in POLARISATIONS)
    absorbed = FREE_SPACE_OHM * np.sum(abs(mixed.received_volts(lit, LOADS)) ** 2 / LOADS).real
    onward = Rays.from_vectors(-lit.vectors[0], lit.vectors[1])
    taken = -mixed.scattered(onward, lit, LOADS).imag / np.sqrt(np.pi)
    assert np.sum(rcs * solid_angle) / (4 * np.pi) + absorbed == pytest.approx(taken, rel=1e-5)


def test_reciprocity(mixed):
    here, there = random_rays(1), random_rays(2)
    forth, back = mixed.scattered(here, there, LOADS), mixed.scattered(there, here, LOADS)
    np.testing.assert_allclose(forth, back, rtol=1e-9)
    np.testing.assert_allclose(mixed.impedance_ohm, mixed.impedance_ohm.T, rtol=1e-9)


def test_matched_antenna_receives_as_its_gain_foretells():
    solution = solve(HELIX, ONE_METRE_HZ)
    load = solution.impedance_ohm[0, 0].conjugate()
    volts = solution.received_volts(Rays(20, 70, [0, 90]), load)
    area = FREE_SPACE_OHM * np.sum(abs(volts) ** 2 / load).real
    assert area == pytest.approx(10 ** (solution.gain_dbi(20, 70) / 10) / (4 * np.pi), rel=1e-9)


def test_s_matrix_is_scikit_rfs(mixed):
    np.testing.assert_allclose(
        mixed.s_matrix(75), skrf.network.z2s(mixed.impedance_ohm[None], 75)[0]
    )


def test_reversing_a_port_changes_only_signs(mixed):
    last = MIXED.ports[1]
    ports = [MIXED.ports[0], Gap(last.at_m, -np.array(last.direction)), MIXED.ports[2]]
    reversed_ = solve(replace(MIXED, ports=ports), ONE_METRE_HZ).impedance_ohm
    np.testing.assert_allclose(reversed_, mixed.impedance_ohm * np.outer(*[[1, -1, 1]] * 2))


def test_sweeps_keep_their_shape_across_blocks(mixed):
    theta = np.linspace(-90, 90, 300).reshape(2, 150)
    swept = mixed.scattered(Rays(theta), load_ohm=LOADS)
    assert swept.shape == theta.shape
    assert swept[1, -3] == pytest.approx(
        mixed.scattered(Rays(theta[1, -3]), Rays(theta[1, -3]), LOADS)
    )
    assert mixed.rcs_dbsm(Rays([])).shape == (0,)


def test_progress_runs_through_each_stage_to_its_end():
    told = {}
    with reporting_to(lambda stage, done: told.setdefault(stage, []).append(done)):
        solve(MIXED, ONE_METRE_HZ).scattered(Rays(np.arange(300)))
    solve(DIPOLE, ONE_METRE_HZ)  # no longer heard
    assert len(told) == 3
    assert all(len(done) > 1 and done == sorted(done) and done[-1] == 1 for done in told.values())


@pytest.mark.parametrize("method", ["reradiation", "open-short"])
class TestModes:
    """Each agreement is to rounding, times a condition number of some thousands."""

    @pytest.mark.parametrize("lit", [None, Rays(30, 10, 60), random_rays(4)])
    def test_sum_is_the_directly_loaded_field(self, mixed, method, lit):
        seen = random_rays(3)
        modes = scattering_modes(mixed, seen, lit, load_ohm=LOADS, reference_ohm=75, method=method)
        direct, matched = (
            loaded_directly(MIXED, z).scattered(seen, lit) for z in (LOADS, [75] * 3)
        )
        np.testing.assert_allclose(modes.total, direct, rtol=1e-9)
        np.testing.assert_allclose(modes.structural, matched, rtol=1e-9)
        np.testing.assert_allclose(mixed.scattered(seen, lit, LOADS), direct, rtol=1e-9)

    def test_antenna_mode_vanishes_when_matched(self, mixed, method):
        modes = scattering_modes(mixed, random_rays(5), load_ohm=50, method=method)
        assert not modes.antenna.any()
        assert modes.structural.all()

    def test_open_and_shorted_ports(self, mixed, method):
        seen = random_rays(6)
        modes = scattering_modes(mixed, seen, load_ohm=[np.inf, 0, np.inf], method=method)
        direct = loaded_directly(MIXED, [1e14, 0, 1e14]).scattered(seen)
        np.testing.assert_allclose(modes.total, direct, rtol=1e-8)

    def test_one_port_obeys_wangs_equation_3(self, method):
        seen, lit, load = random_rays(7), Rays(10), 200 - 30j
        solution = solve(HELIX, ONE_METRE_HZ)
        short, open_ = (loaded_directly(HELIX, [z]).scattered(seen, lit) for z in (0, 1e14))
        antenna, mismatch = ((z - 50) / (z + 50) for z in (solution.impedance_ohm[0, 0], load))
        modes = scattering_modes(solution, seen, lit, load_ohm=load, method=method)
        structural = ((1 + antenna) * short + (1 - antenna) * open_) / 2
        factor = mismatch / (1 - mismatch * antenna) * (1 - antenna**2) / 2
        np.testing.assert_allclose(modes.structural, structural, rtol=1e-8)
        np.testing.assert_allclose(modes.antenna, factor * (open_ - short), rtol=1e-8)


def test_helix_beams_right_hand_circular_along_its_axis():
    solution = solve(HELIX, ONE_METRE_HZ)
    x, y = solution.radiated(Rays(0, 0, [0, 90]))
    assert abs(x + 1j * y) > 5 * abs(x - 1j * y)
    assert solution.gain_dbi(0) > solution.gain_dbi(180) + 6


def test_probe_between_close_plates_sees_their_capacitance():
    """Far below resonance the junctions carry a current whose size the near integrals set."""
    side, height, frequency_hz = 0.05, 0.0005, 1e6
    mesh = probe_fed_patch(
        patch_m=(side, side), ground_m=(0.06, 0.06), height_m=height, probe_y_m=0.0,
        probe_radius_m=0.0005, edge_m=0.015,
    )  # fmt: skip
    farads = solve(mesh, frequency_hz).admittance_siemens[0, 0].imag / (2 * np.pi * frequency_hz)
    # The fringing adds 7%. Cells 25 times the gap catch nine tenths of it.
    assert farads == pytest.approx(references.plate_over_ground_farads(side, height), rel=0.01)


def test_guide_has_the_walls_and_slots_asked_for():
    mesh = slotted_guide(
        [0, 0.6, 1.11],
        slot_m=(0.5, 0.08),
        guide_m=(0.65, 0.16),
        offset_m=0.06,
        end_m=0.4,
        edge_m=0.17,
    )
    a, b, c = mesh.vertices_m[mesh.triangles].swapaxes(0, 1)
    walls = 2 * (1.91 * 0.65 + 1.91 * 0.16 + 0.65 * 0.16)
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(
        walls - 3 * 0.04
    )
    edges = np.unique(np.sort(mesh.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    assert (
        len(mesh.vertices_m) - len(edges) + len(mesh.triangles) == 2 - 3
    )  # a box with three holes


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.scattered(Rays(0), load_ohm=[1, 2]), "load_ohm must be a number, or 3"),
        (lambda s: s.scattered(Rays(0), load_ohm=np.nan), "load_ohm must be a number"),
        (lambda s: s.scattered(Rays([0, 1, 2]), Rays([0, 1])), "lit must be one ray"),
        (lambda s: s.scattered([0, 1, 2]), r"Rays\(theta_deg"),
        (lambda s: s.gain_dbi(0, volts=0), "No power enters"),
        (lambda s: s.s_matrix(0), "reference_ohm must be above 0"),
        (lambda s: Rays(0, 0, "V"), "Unknown polarisation"),
        (lambda s: Rays([0, 1], [0, 1, 2]), "must broadcast"),
        (lambda s: scattering_modes(s, Rays(0), load_ohm=-50), "negative resistance"),
        (lambda s: scattering_modes(s, Rays(0), load_ohm=0, method="open"), "Did you mean"),
        (lambda s: solve(replace(DIPOLE, ports=()), ONE_METRE_HZ).impedance_ohm, "has no port"),
    ],
)
def test_bad_questions_are_refused(mixed, ask, message):
    with pytest.raises(InputError, match=message):
        ask(mixed)
