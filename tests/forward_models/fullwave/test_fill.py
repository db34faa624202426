"""The matrix against a plain NumPy version with no closed form and no subtracted singularity."""

import numpy as np
import pytest

from forward_models._numerics.threads import one_thread
from forward_models.fullwave import Mesh, plate
from forward_models.fullwave.basis import rwg_basis
from forward_models.fullwave.fill import fill_matrix

K = 2 * np.pi


def gauss(order):
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def inner_integrals(points, source, order=12):
    """The integrals of G and r' G over the source, in polar form about each point's foot."""
    normal = np.cross(source[1] - source[0], source[2] - source[0])
    normal /= np.linalg.norm(normal)
    height = (points - source[0]) @ normal
    foot = points - height[:, None] * normal
    t, w = gauss(order)
    scalar = vector = 0
    for start, end in zip(source, np.roll(source, -1, 0), strict=True):
        tangent = (end - start) / np.linalg.norm(end - start)
        outward = np.cross(tangent, normal)
        reach = ((start - foot) @ outward)[:, None]
        low, high = (np.arcsinh((p - foot) @ tangent / abs(reach[:, 0])) for p in (start, end))
        turn = low[:, None] + (high - low)[:, None] * t
        angle_weight = np.sign(reach) * (high - low)[:, None] * w / np.cosh(turn)
        rim = abs(reach) * np.cosh(turn)
        ray = reach[..., None] * outward + (abs(reach) * np.sinh(turn))[..., None] * tangent
        scale = np.maximum(abs(height)[:, None], rim / 100)[..., None]
        top = np.arcsinh(rim[..., None] / scale)
        rho = scale * np.sinh(top * t)
        r = np.hypot(rho, height[:, None, None])
        green = np.exp(-1j * K * r) / r * rho * scale * np.cosh(top * t) * top * w
        scalar = scalar + np.sum(green.sum(2) * angle_weight, 1)
        vector = vector + np.einsum("pa,pax->px", (green * rho).sum(2) * angle_weight / rim, ray)
    return scalar, vector + scalar[:, None] * foot


def plain_matrix(mesh, order=24):
    corners = mesh.vertices_m[mesh.triangles]
    t, w = gauss(order)
    t, w = np.sin(np.pi * t / 2) ** 2, w * np.pi / 2 * np.sin(np.pi * t)
    a, b = (grid.ravel() for grid in np.meshgrid(t, t, indexing="ij"))
    shapes, weight = np.column_stack([1 - a, a * b, a * (1 - b)]), 2 * a * np.outer(w, w).ravel()
    halves = np.empty((len(corners), 3, len(corners), 3), complex)
    for p, test in enumerate(corners):
        points = shapes @ test
        for q, source in enumerate(corners[: p + 1]):
            area = np.linalg.norm(np.cross(source[1] - source[0], source[2] - source[0])) / 2
            scalar, vector = inner_integrals(points, source)
            potential = vector[:, None] - scalar[:, None, None] * source
            current = np.einsum("p,pix,pjx->ij", weight, points[:, None] - test, potential)
            halves[p, :, q] = 30j * K * (current / 4 - weight @ scalar / K**2) / area
            halves[q, :, p] = halves[p, :, q].T
    basis, unit = rwg_basis(mesh), np.eye(3 * len(corners))
    functions = unit[basis.leaves] - unit[basis.enters]
    return functions @ halves.reshape(unit.shape) @ functions.T


def ours(mesh):
    return fill_matrix(mesh.vertices_m[mesh.triangles], rwg_basis(mesh), lambda done: None)


def book(*angles_deg, spine=0.1, page=0.08):
    """Triangles that share one edge."""
    tips = [(page * np.cos(a), 0.4 * spine, page * np.sin(a)) for a in np.radians(angles_deg)]
    return Mesh([(0, 0, 0), (0, spine, 0), *tips], [(0, 1, 2 + n) for n in range(len(tips))])


def two_books(offset, scale=1.0):
    first = book(0, 180)
    return Mesh.placed(
        [first, Mesh(first.vertices_m * scale, first.triangles)], [(0, 0, 0), offset]
    )


CASES = {
    "flat": book(0, 180),
    "folded square": book(0, 90),
    "folded sharply": book(0, 10),
    "junction": book(0, 90, 180),
    "slivers side by side": book(0, 180, page=0.005),
    "slivers end to end": book(0, 180, spine=0.004),
    "a fiftieth of a wavelength above": two_books((0.02, 0.01, 0.02)),
    "a twentieth of a cell above": two_books((0.02, 0.01, 0.005)),
    "small above large": two_books((0.0, 0.03, 0.004), scale=0.15),
    "just too far for the closed forms": two_books((0.24, 0, 0)),
}


@pytest.mark.parametrize("mesh", CASES.values(), ids=CASES)
def test_matrix_meets_brute_force_integration(mesh):
    # A part in ten thousand is a thousandth of a decibel, far below the error of any mesh.
    np.testing.assert_allclose(ours(mesh), plain_matrix(mesh), rtol=2e-4)


def test_matrix_ignores_rigid_motion_and_winding():
    rng, mesh = np.random.default_rng(1), plate(0.3, 0.2, 0.1)
    turned = mesh.vertices_m @ np.linalg.qr(rng.normal(size=(3, 3)))[0] + 40
    moved = ours(Mesh(turned, rng.permuted(mesh.triangles, axis=1)))
    assert abs(moved - ours(mesh)).max() < 1e-4 * abs(moved).max()  # as above


def test_matrix_does_not_depend_on_the_threads():
    mesh = plate(0.8, 0.8, 0.1)
    with one_thread():
        serial = ours(mesh)
    np.testing.assert_array_equal(ours(mesh), serial)
