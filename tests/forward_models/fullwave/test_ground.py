"""The infinite ground, against the same body solved in free space with its mirror image."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import speed_of_light

from forward_models import InputError
from forward_models.fullwave import Gap, Mesh, Rays, plate, solve, strip_dipole

MIRROR = np.array([1, 1, -1])
DIPOLE = strip_dipole(0.5, 0.005, 1 / 16)


def monopole():
    upper = DIPOLE.triangles[DIPOLE.vertices_m[DIPOLE.triangles, 1].min(1) >= 0]
    standing = Mesh.merged(DIPOLE.vertices_m[:, [0, 2, 1]], upper, [Gap((0, 0, 0), (0, 0, 1))])
    return replace(standing, ground=True)


def test_a_tilted_dipole_over_the_ground_is_the_dipole_and_its_image():
    turn = np.array([[1, 0, 0], [0, 0.8, 0.6], [0, -0.6, 0.8]])
    at, along = np.array([0.1, 0, 0.18]), turn[1]
    real = Mesh(DIPOLE.vertices_m @ turn + at, DIPOLE.triangles, [Gap(at, along)])
    image = Mesh(real.vertices_m * MIRROR, real.triangles, [Gap(at * MIRROR, -along * MIRROR)])
    pair = solve(Mesh.placed([real, image], np.zeros((2, 3))), speed_of_light)
    folded = solve(replace(real, ground=True), speed_of_light)
    assert 2 * folded.unknowns == pair.unknowns
    assert folded.impedance_ohm[0, 0] == pytest.approx(pair.impedance_ohm[0].sum(), rel=1e-6)

    seen, lit = Rays([-70, 0, 40, 90], 25, 30), Rays(35, 110, 50)
    below = Rays.from_vectors(*np.moveaxis(Rays([40, 100], 25, 30).vectors, 1, 0))
    assert folded.radiated(below) == pytest.approx(pair.radiated(below), rel=1e-6)
    reflected = Rays.from_vectors(lit.vectors[0] * MIRROR, -lit.vectors[1] * MIRROR)
    both = sum(pair.scattered(seen, wave, 50) for wave in (lit, reflected))
    assert folded.scattered(seen, lit, 50) == pytest.approx(both, rel=1e-6)


def test_a_monopole_has_half_the_impedance_of_a_dipole_and_twice_the_gain():
    half, whole = solve(monopole(), speed_of_light), solve(DIPOLE, speed_of_light)
    # The dipole's diagonals are not mirrored about its middle, so the two meshes differ a little.
    assert 2 * half.impedance_ohm[0, 0] == pytest.approx(whole.impedance_ohm[0, 0], rel=2e-3)
    assert half.gain_dbi(90) == pytest.approx(whole.gain_dbi(0) + 10 * np.log10(2), abs=0.01)


def test_placed_parts_keep_their_ground():
    assert Mesh.placed([monopole()] * 2, [(0, 0, 0), (0.5, 0, 0)]).ground
    with pytest.raises(InputError, match="cut its connection"):
        Mesh.placed([monopole()], [(0, 0, 0.1)])
    with pytest.raises(InputError, match="Some parts have a ground"):
        Mesh.placed([monopole(), DIPOLE], [(0, 0, 0), (1, 0, 1)])


def test_metal_and_rays_in_or_below_the_ground_are_refused():
    sheet = plate(0.2, 0.2, 0.1)
    with pytest.raises(InputError, match="lies in the ground"):
        replace(sheet, ground=True)
    with pytest.raises(InputError, match=r"Raise it by at least 0\.05 m"):
        Mesh(sheet.vertices_m - [0, 0, 0.05], sheet.triangles, ground=True)
    with pytest.raises(InputError, match="below the ground"):
        solve(monopole(), speed_of_light).gain_dbi(120)
