from dataclasses import replace

import numpy as np
import pytest

from forward_models import InputError
from forward_models.fullwave import (
    Gap,
    Mesh,
    checks,
    helix,
    plate,
    probe_fed_patch,
    reporting_to,
    slotted_guide,
    solve,
    sphere,
    strip_dipole,
)
from tests.forward_models.fullwave.references import ONE_METRE_HZ

DIPOLE = strip_dipole(0.5, 0.005, 0.05)
SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]) / 10
HALVES = [(0, 1, 2), (0, 2, 3)]


def impedance(mesh):
    return solve(mesh, ONE_METRE_HZ).impedance_ohm[0, 0]


@pytest.mark.parametrize(
    ("vertices", "triangles", "message"),
    [
        ([*SQUARE, (0.2, 0, 0)], [*HALVES, (0, 1, 4)], "degenerate.* triangle 2 at"),
        (SQUARE, [*HALVES, (1, 1, 2)], "degenerate"),
        ([*SQUARE, SQUARE[2] + 1e-9], [(0, 1, 2), (0, 4, 3)], "unmerged vertices.* 2 and 4"),
        (SQUARE, [*HALVES, (2, 1, 0)], "more than once"),
        ([*SQUARE, (0.05, 0.05, 0)], [(0, 1, 2), (0, 4, 3), (4, 2, 3)], "Vertex 4 .* partway"),
        (SQUARE, [(1, 2, 4)], "Number them from 0"),
        (SQUARE, [(0.0, 1.0, 2.0)], "whole vertex numbers"),
        (SQUARE[:, :2], HALVES, "rows of three"),
        (SQUARE * np.nan, HALVES, "NaN"),
        (SQUARE, [(0, 1, 2), (0, 2)], "rows of three"),
    ],
)
def test_faulty_surfaces_are_refused(vertices, triangles, message):
    with pytest.raises(InputError, match=message):
        Mesh(vertices, triangles)


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        ([Gap((0, 0, 0.1), (0, 1, 0))], r"Port 1 at \(0, 0, 0.1\) m is off the mesh.* 0.1 m away"),
        ([Gap((0, 0.25, 0), (0, -1, 0))], "free edge"),
        ([Gap((0, 0, 0), (1, 0, 0))], "no edge square to its direction"),
        ([Gap((0, 0, 0), (0, 0, 1))], "no edge square to its direction"),
        ([Gap((0, 0, 0), (0, 1, 0)), Gap((0.005, 0, 0), (0, -1, 0))], "Ports 1 and 2"),
    ],
)
def test_misplaced_ports_are_refused(ports, message):
    with pytest.raises(InputError, match=message):
        impedance(replace(DIPOLE, ports=ports))


@pytest.mark.parametrize(
    ("frequency_hz", "message"),
    [(3e14, "too coarse.*Check the mesh's unit"), (3.0, "frequency is too low"), (0, "above 0")],
)
def test_frequency_must_suit_the_mesh(frequency_hz, message):
    with pytest.raises(InputError, match=message):
        solve(DIPOLE, frequency_hz)


def test_mesh_too_large_for_memory_is_refused_before_any_work(monkeypatch):
    mesh, stages = plate(6, 6, 0.1), []
    monkeypatch.setattr(checks, "free_bytes", lambda: 1e9)
    with (
        pytest.raises(InputError, match=r"11,408 unknowns needs 2\.6 GB .* 1\.0 GB is free"),
        reporting_to(lambda stage, done: stages.append(stage)),
    ):
        solve(mesh, ONE_METRE_HZ)
    assert not stages


HELIX = {"radius_m": 0.16, "pitch_m": 0.22, "turns": 4, "wire_radius_m": 0.005}
HELIX |= {"feed_height_m": 0.03, "ground_m": 0.6, "edge_m": 0.1}
PATCH = {"patch_m": (5, 4), "ground_m": (7, 6), "height_m": 0.2, "probe_y_m": 1}
PATCH |= {"probe_radius_m": 0.05, "edge_m": 1}
GUIDE = {"slot_m": (0.5, 0.08), "guide_m": (0.6, 0.2), "offset_m": 0, "end_m": 0.4, "edge_m": 0.1}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sphere(1, 1e-5), "GB of memory"),
        (lambda: plate(1, 1, 1e-4), "GB of memory"),
        (lambda: plate(1, 1, 1e-12), "GB of memory"),
        (lambda: plate(1, -1, 0.1), "size_y_m must be above 0"),
        (lambda: helix(**HELIX | {"pitch_m": 0.01}), "turns touch"),
        (lambda: helix(**HELIX | {"ground_m": 0.3}), "to hold the post"),
        (lambda: helix(**HELIX, axes_x_m=[0, 1, 0.3]), "more than 0.33 m apart"),
        (lambda: probe_fed_patch(**PATCH | {"probe_y_m": 2.5}), "inside the patch"),
        (lambda: probe_fed_patch(**PATCH | {"ground_m": (7, 3)}), "larger than the patch"),
        (lambda: slotted_guide([0, 0.4], **GUIDE), "run together"),
        (lambda: slotted_guide([0], **GUIDE | {"offset_m": 0.3}), "inside the broad wall"),
        (lambda: Gap((0, 0), (0, 1, 0)), r"must be \(x, y, z\)"),
        (lambda: Gap((0, 0, 0), (0, 0, 0)), "must not be zero"),
        (lambda: replace(DIPOLE, ports=DIPOLE.ports[0]), "list of Gap"),
        (lambda: replace(DIPOLE, loads=[50]), r"\(Gap, impedance"),
        (lambda: solve(Mesh(SQUARE, HALVES[:1]), ONE_METRE_HZ), "No two triangles share an edge"),
    ],
)
def test_impossible_shapes_are_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_gap_spans_every_edge_across_a_strip():
    # A gap on only some of the edges would be shorted by the rest.
    wide = strip_dipole(0.5, 0.005, 0.05, across=3)
    assert impedance(wide) == pytest.approx(impedance(DIPOLE), rel=0.03)


def test_row_of_helices_is_one_body_with_a_port_under_each():
    mesh = helix(**HELIX, axes_x_m=[2.0, 1.1, 1.5])
    assert [port.at_m[0] for port in mesh.ports] == pytest.approx([2.16, 1.26, 1.66])
    assert mesh.vertices_m[:, 0].min() == pytest.approx(0.8)
    assert mesh.vertices_m[:, 0].max() == pytest.approx(2.3)
    edges = np.unique(np.sort(checks.sides(mesh.triangles)), axis=0)
    assert len(mesh.vertices_m) - len(edges) + len(mesh.triangles) == 1  # one piece, no loop


def test_round_tube_behaves_as_its_strip():
    around, along = np.meshgrid(np.arange(8), np.arange(21))
    radius = 0.005 * 1.035  # an octagon's equivalent radius is 0.966 of its corners'
    turn = np.pi / 4 * around
    points = np.stack([radius * np.cos(turn), along / 40 - 0.25, radius * np.sin(turn)], -1)
    here, beside = (8 * along[:-1] + (around[:-1] + step) % 8 for step in (0, 1))
    faces = np.stack([here, beside, beside + 8, here, beside + 8, here + 8], -1).reshape(-1, 3)
    tube = Mesh(points.reshape(-1, 3), faces, [Gap((radius, 0, 0), (0, 1, 0))])
    strip = strip_dipole(0.5, 0.005, 0.025, across=4)
    assert impedance(tube) == pytest.approx(impedance(strip), rel=0.04)  # their ends differ
