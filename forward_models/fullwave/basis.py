"""RWG functions on a mesh, and the delta gaps that drive them."""

from dataclasses import dataclass

import numpy as np

from forward_models.errors import InputError
from forward_models.fullwave.checks import Indices, edge_numbers, place, segment_distance, sides
from forward_models.fullwave.mesh import Gap, Mesh
from forward_models.model import Real

_ON_EDGE = 0.05  # how far from an edge a gap's point may lie, as a share of its triangle's width
_IN_PLANE = 0.02  # the largest sine of the angle between a gap's edge and its plane


@dataclass(frozen=True, eq=False)
class Basis:
    """Each function carries one ampere out of one triangle and into another.

    Side 3 t + i is the side of triangle t opposite its corner i. A function that runs into the
    ground enters side -1, for which each table of sides ends with a zero.
    """

    leaves: Indices
    enters: Indices
    ground: bool = False

    @property
    def size(self) -> int:
        return len(self.leaves)


def rwg_basis(mesh: Mesh) -> Basis:
    """The n triangles round an edge are chained by n - 1 functions, which makes a junction."""
    edges = edge_numbers(mesh.triangles)
    order = np.argsort(edges, kind="stable")
    grounded = mesh.ground & ~mesh.vertices_m[sides(mesh.triangles), 2].any(1)
    linked = (edges[order[1:]] == edges[order[:-1]]) & ~grounded[order[1:]]
    feet = np.flatnonzero(grounded)
    if not linked.any() and not len(feet):
        raise InputError("No two triangles share an edge, so no current can flow. Refine the mesh.")
    leaves, enters = order[:-1][linked], order[1:][linked]
    return Basis(np.r_[leaves, feet], np.r_[enters, np.full_like(feet, -1)], mesh.ground)


def gap_vectors(mesh: Mesh, basis: Basis, gaps: dict[str, Gap]) -> Real:
    """(gaps, unknowns): what 1 V puts on each function, and so its share of the current."""
    every_side = _Sides(mesh)
    vectors = np.zeros((len(gaps), basis.size))
    for vector, (name, gap) in zip(vectors, gaps.items(), strict=True):
        ahead = np.zeros(mesh.triangles.size + 1)
        ahead[every_side.ahead_of(name, gap)] = 1
        vector[:] = ahead[basis.enters] - ahead[basis.leaves]
        if not vector.any():
            raise InputError(
                f"{name} at {place(gap.at_m)} lies on a free edge, which no current crosses. "
                "Put it on an edge that has metal on both sides."
            )
    return vectors


class _Sides:
    """The sides of a mesh's triangles, measured once for all its gaps."""

    def __init__(self, mesh: Mesh) -> None:
        self.ends = sides(mesh.triangles)
        self.start, self.end = mesh.vertices_m[self.ends.T]
        self.apex = mesh.vertices_m[mesh.triangles.ravel()]
        self.length = np.linalg.norm(self.end - self.start, axis=1)
        self.to_apex = np.linalg.norm(self.apex - self.start, axis=1)

    def ahead_of(self, name: str, gap: Gap) -> Indices:
        """The sides along the gap, of the triangles into which it drives current."""
        start, end, apex = self.start, self.end, self.apex
        point, direction = np.array(gap.at_m), np.array(gap.direction)
        distance = segment_distance(point, start, end)
        nearest = distance.argmin()
        reach = _ON_EDGE * segment_distance(apex[nearest], start[nearest], end[nearest])
        if distance[nearest] > reach:
            raise InputError(
                f"{name} at {place(point)} is off the mesh's edges: the nearest is "
                f"{distance[nearest]:.3g} m away, with its middle at "
                f"{place((start[nearest] + end[nearest]) / 2)}. "
                "Put it on an edge that the current crosses."
            )
        direction /= np.linalg.norm(direction)
        first, second, third = (at @ direction - point @ direction for at in (start, end, apex))
        slack = _IN_PLANE * self.length
        in_plane = (abs(first - second) < slack) & (abs(first) < slack + distance[nearest])
        cut = np.flatnonzero(in_plane & (third > first + _IN_PLANE * self.to_apex))
        if not len(cut) or distance[cut].min() > reach:
            raise InputError(
                f"{name} at {place(point)} has no edge square to its direction {gap.direction} "
                "with metal ahead of it. Point the direction along the current, across a row of "
                "edges."
            )
        return cut[_joined_to(distance[cut].argmin(), self.ends[cut])]


def _joined_to(first: np.intp, ends: Indices) -> Indices:
    """Those of the sides `ends` that form an unbroken row with the first."""
    row = np.array([first])
    while len(grown := np.flatnonzero(np.isin(ends, ends[row]).any(1))) > len(row):
        row = grown
    return row
