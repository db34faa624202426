"""The reproductions on coarse meshes and short arrays; benchmarks/fullwave.py has them whole."""

import numpy as np
import pytest

from forward_models.fullwave import Rays, probe_fed_patch, scattering_modes, solve
from studies.reproduce import lu_fullwave, wang
from tests.forward_models.nec_runs import antenna_mode_db, needs_nec2c


@pytest.fixture(scope="module")
def wang_table(tmp_path_factory):
    out = tmp_path_factory.mktemp("wang")
    table = wang.reproduce(out, patch_edge_m=0.015).set_index("quantity")
    assert len(list(out.glob("wang_*.png"))) == 3
    return table


@pytest.fixture(scope="module")
def patch():
    return solve(probe_fed_patch(**wang.PATCH, edge_m=0.015), wang.PATCH_HZ)


def test_patch_resonates_near_the_papers_frequency(wang_table):
    assert wang_table["computed"]["patch: resonance (GHz)"] == pytest.approx(3.2, rel=0.02)


def test_patchs_antenna_mode_follows_from_its_gain_and_mismatch(wang_table, patch):
    """RCS = (wavelength G (1 - |A|^2) |L / (1 - L A)|)^2 / 4 pi, for reflections A and L."""
    gain_dbi = wang_table["computed"]["patch: gain (dBi)"]
    antenna, loads = patch.impedance_ohm[0, 0], np.array([0, 100, 200])
    a, load = ((z - 50) / (z + 50) for z in (antenna, loads))
    root = 0.29979 / 3.2 * 10 ** (gain_dbi / 10) * (1 - abs(a) ** 2) * abs(load / (1 - load * a))
    found = [wang_table["computed"][f"patch, {z} ohm: antenna-mode peak (dBsm)"] for z in loads]
    np.testing.assert_allclose(found, 10 * np.log10(root**2 / (4 * np.pi)), atol=0.05)


def test_two_ways_agree_in_every_figure(patch):
    eight, seen = wang._dipoles(8, 0.5), Rays(np.linspace(-90, 90, 61))
    cases = [(patch, Rays(0), ohm) for ohm in (0, 100, 200)]
    cases += [(eight, Rays(incident), 0) for incident in (0, 30, 45)]
    for solution, lit, ohm in [*cases, (wang._dipoles(12, 0.4), None, 0)]:
        first, second = (
            scattering_modes(solution, seen, lit, load_ohm=ohm, method=way).antenna
            for way in ("reradiation", "open-short")
        )
        assert abs(first - second).max() < 1e-11 * abs(first).max()


@needs_nec2c
@pytest.mark.parametrize("incident", [0, 30, 45])
def test_dipoles_peak_where_nec2c_does_beside_the_mirror_angle(wang_table, tmp_path, incident):
    theirs = antenna_mode_db(tmp_path, np.arange(8) / 2, incident, 1801) + 20 * np.log10(0.3)
    angle, level = wang_table["computed"].filter(like=f"lit from {incident} deg")
    assert angle == pytest.approx(-incident, abs=2)  # the lobe is 13 to 18 degrees wide
    # nec2c prints phases to 0.01 degree, which blurs so flat a top.
    assert angle == pytest.approx(theirs.argmax() / 10 - 90, abs=0.35)
    assert level == pytest.approx(theirs.max(), abs=0.5)


def test_lus_rows_find_the_lobes_of_short_arrays(tmp_path):
    slots, helices = [0, 0.5, 1.48], [0, 0.5, 1.3]
    table = lu_fullwave.full_wave_rows(tmp_path, slots, helices, slot_edge_m=0.0058)
    assert len(list(tmp_path.glob("lu_*.png"))) == 2
    lobes = table[table["quantity"].str.contains("uniform")]
    assert table["published"].isna().all()  # the paper has no arrays so short
    factor = np.degrees(np.arcsin(1 / np.array([-1.48, 1.48, -1.3, 1.3, -1.3, 1.3])))
    # A tenth of the width of three elements' lobe.
    np.testing.assert_allclose(lobes["computed"], factor, atol=2.5)


def test_lus_measures_give_the_known_figures_of_the_bare_factor():
    layouts = np.array([np.arange(8) * 0.65, [0, 0.792, 1.292, 2.128, 3.05, 3.55, 4.05, 4.55]])
    sine = np.sin(np.radians(lu_fullwave._ANGLES_DEG))
    levels = 20 * np.log10(abs(np.exp(4j * np.pi * layouts[..., None] * sine).sum(1)))
    left, right, grating, side = (
        row[2] for row in lu_fullwave._lobe_rows("factor", layouts[0], levels, "dB")
    )
    assert (left, right) == pytest.approx((-50.28, 50.28), abs=0.03)
    assert side == pytest.approx(7.36, abs=0.02)  # the best known for 8 elements in this aperture
    assert grating >= side
