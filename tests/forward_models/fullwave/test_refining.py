import numpy as np
import pytest
from scipy.constants import speed_of_light

from forward_models.fullwave import Mesh, Rays, plate, refine, solve, strip_dipole
from forward_models.fullwave.checks import side_lengths
from tests.forward_models.fullwave.test_ground import monopole


def area(mesh):
    spans = mesh.vertices_m[mesh.triangles[:, 1:]] - mesh.vertices_m[mesh.triangles[:, :1]]
    return np.linalg.norm(np.cross(spans[:, 0], spans[:, 1]), axis=1).sum() / 2


def test_a_plate_of_two_facets_is_refined_and_solved():
    facets = Mesh([(0, 0, 0), (0.1, 0, 0), (0.1, 0.1, 0), (0, 0.1, 0)], [(0, 1, 2), (0, 2, 3)])
    with pytest.warns(UserWarning, match="2 triangles were split"):
        level = solve(facets, 3e9).rcs_dbsm(Rays(0))
    # The builder's plate has thin cells along its rim, which refining does not add.
    assert level == pytest.approx(solve(plate(0.1, 0.1, 0.01), 3e9).rcs_dbsm(Rays(0)), abs=0.2)


@pytest.mark.parametrize("mesh", [strip_dipole(0.5, 0.005, 0.2), monopole()])
def test_refining_keeps_the_surface_the_ports_and_the_ground(mesh):
    finer = refine(mesh, 0.03)  # a Mesh refuses a vertex that hangs
    assert side_lengths(finer.vertices_m, finer.triangles).max() <= 0.03
    assert area(finer) == pytest.approx(area(mesh))
    gain = solve(finer, speed_of_light).gain_dbi(90)
    assert gain == pytest.approx(2.19 + 3.01 * mesh.ground, abs=0.03)
