"""RWG functions on a mesh, and the delta gaps that drive them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from forward_models.errors import InputError
from forward_models.fullwave.checks import Indices, edge_numbers, place, segment_distance, sides
from forward_models.fullwave.mesh import Gap, Mesh
from forward_models.model import Real

_ON_EDGE = 0.05  # how far from an edge a gap's point may lie, as a share of its triangle's width
_IN_PLANE = 0.02  # the largest sine of the angle between a gap's edge and its plane


@dataclass(frozen=True, eq=False)
class Basis:
    """Each function carries one ampere out of one triangle and into another.

    Side 3 t + i is the side of triangle t opposite its corner i.
    """

    leaves: Indices
    enters: Indices

    @property
    def size(self) -> int:
        return len(self.leaves)


def rwg_basis(mesh: Mesh) -> Basis:
    """The n triangles round an edge are chained by n - 1 functions, which makes a junction."""
    edges = edge_numbers(mesh.triangles)
    order = np.argsort(edges, kind="stable")
    linked = edges[order[1:]] == edges[order[:-1]]
    if not linked.any():
        raise InputError("No two triangles share an edge, so no current can flow. Refine the mesh.")
    return Basis(order[:-1][linked], order[1:][linked])


def gap_vectors(mesh: Mesh, basis: Basis, gaps: dict[str, Gap]) -> Real:
    """(gaps, unknowns): what 1 V puts on each function, and so its share of the current."""
    ends = sides(mesh.triangles)
    start, end = mesh.vertices_m[ends[:, 0]], mesh.vertices_m[ends[:, 1]]
    apex = mesh.vertices_m[mesh.triangles.ravel()]
    vectors = np.zeros((len(gaps), basis.size))
    for vector, (name, gap) in zip(vectors, gaps.items(), strict=True):
        ahead = np.zeros(len(ends))
        ahead[_sides_ahead(name, gap, ends, start, end, apex)] = 1
        vector[:] = ahead[basis.enters] - ahead[basis.leaves]
        if not vector.any():
            raise InputError(
                f"{name} at {place(gap.at_m)} lies on a free edge, which no current crosses. "
                "Put it on an edge that has metal on both sides."
            )
    return vectors


def _sides_ahead(name: str, gap: Gap, ends: Indices, start: Real, end: Real, apex: Real) -> Indices:
    """The sides along the gap, of the triangles into which it drives current."""
    point, direction = np.array(gap.at_m), np.array(gap.direction) / np.linalg.norm(gap.direction)
    distance = segment_distance(point, start, end)
    nearest = distance.argmin()
    width = segment_distance(apex[nearest], start[nearest], end[nearest])
    if distance[nearest] > _ON_EDGE * width:
        raise InputError(
            f"{name} at {place(point)} is off the mesh's edges: the nearest is "
            f"{distance[nearest]:.3g} m away, with its middle at "
            f"{place((start[nearest] + end[nearest]) / 2)}. "
            "Put it on an edge that the current crosses."
        )
    level = start - point, end - point, apex - point
    first, second, third = (offset @ direction for offset in level)
    slack = _IN_PLANE * np.linalg.norm(end - start, axis=1)
    in_plane = (abs(first - second) < slack) & (abs(first) < slack + distance[nearest])
    cut = np.flatnonzero(
        in_plane & (third > first + _IN_PLANE * np.linalg.norm(apex - start, axis=1))
    )
    if not len(cut) or distance[cut].min() > _ON_EDGE * width:
        raise InputError(
            f"{name} at {place(point)} has no edge square to its direction {gap.direction} with "
            "metal ahead of it. Point the direction along the current, across a row of edges."
        )
    links = sparse.coo_array((np.ones(len(cut)), tuple(ends[cut].T)), shape=(ends.max() + 1,) * 2)
    chain = connected_components(links, directed=False)[1][ends[cut, 0]]
    return cut[chain == chain[distance[cut].argmin()]]
