"""A mesh's current as a sum of RWG functions."""

from functools import partial

import numpy as np
from scipy import sparse

from forward_models.errors import InputError
from forward_models.fullwave.basis import Basis, gap_vectors, rwg_basis
from forward_models.fullwave.checks import check_memory, check_resolution
from forward_models.fullwave.expansion import Expansion, Sources
from forward_models.fullwave.fill import fill_matrix
from forward_models.fullwave.mesh import Mesh
from forward_models.fullwave.quadrature import SMOOTH_RULE, sample_points
from forward_models.fullwave.rays import couplings
from forward_models.model import Real


def expand_sheets(mesh: Mesh, wavelength_m: float) -> Expansion:
    basis = rwg_basis(mesh)
    check_memory(basis.size)
    check_resolution(mesh.vertices_m, mesh.triangles, wavelength_m)
    ports = gap_vectors(mesh, basis, {f"Port {n}": gap for n, gap in enumerate(mesh.ports, 1)})
    if len(ports) > 1 and (shared := np.argwhere(np.triu(ports @ ports.T, 1))).size:
        raise InputError("Ports {} and {} lie on the same gap. Keep one.".format(*shared[0] + 1))
    named = {f"Load {n}": gap for n, (gap, _) in enumerate(mesh.loads, 1)}
    loads = sparse.csr_array(gap_vectors(mesh, basis, named))
    ohm = np.array([ohm for _, ohm in mesh.loads], complex)
    corners_wl = mesh.vertices_m[mesh.triangles] / wavelength_m
    return Expansion(
        sparse.csr_array(ports),
        sparse.csr_array((loads.T * ohm) @ loads),
        mesh.ground,
        partial(fill_matrix, corners_wl, basis),
        partial(couplings, corners_wl, basis),
        partial(_sources, corners_wl, basis),
    )


def _sources(corners_wl: Real, basis: Basis) -> Sources:
    points = sample_points(corners_wl).transpose(2, 0, 1)
    moments = (points[:, None] - corners_wl[:, :, None]) / 2  # (triangles, corners, rule, 3)
    halves = np.concatenate([moments, np.ones_like(moments[..., :1])], -1) * SMOOTH_RULE[:, 3:]
    triangle, corner, point, part = np.indices(halves.shape).reshape(4, -1)
    count = points.size // 3
    where = part * count + triangle * len(SMOOTH_RULE) + point, 3 * triangle + corner
    by_side = sparse.csc_array((halves.ravel(), where), shape=(4 * count, corners_wl.size // 3 + 1))
    strengths = by_side[:, basis.leaves] - by_side[:, basis.enters]
    return Sources(points.reshape(-1, 3), sparse.csr_array(strengths))
