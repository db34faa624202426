"""Rules for the mean over a triangle: a row a point, three barycentric coordinates and a weight."""

import math

import numpy as np

from forward_models.model import Real


def _radon() -> Real:
    """Seven points, exact to degree five."""
    rows = [(1 / 3, 1 / 3, 1 / 3, 9 / 40)]
    for root in (-math.sqrt(15), math.sqrt(15)):
        a, weight = (6 + root) / 21, (155 + root) / 1200
        rows += [(1 - 2 * a, a, a, weight), (a, 1 - 2 * a, a, weight), (a, a, 1 - 2 * a, weight)]
    return np.array(rows)


def _crowded(order: int) -> Real:
    """A Gauss square folded onto the triangle, its points drawn toward the sides.

    The potential of a touching triangle goes as x log x there, which the mapping smooths.
    """
    nodes, weights = np.polynomial.legendre.leggauss(order)
    t = (nodes + 1) / 2
    x, dx = t * t * (3 - 2 * t), 3 * t * (1 - t) * weights
    radial, around = (grid.ravel() for grid in np.meshgrid(x, x, indexing="ij"))
    weight = 2 * radial * np.outer(dx, dx).ravel()
    return np.column_stack([1 - radial, radial * (1 - around), radial * around, weight])


SMOOTH_RULE = _radon()
TOUCHING_RULE = _crowded(8)


def sample_points(corners: Real) -> Real:
    """The smooth rule's points as (7, 3, triangles): loops over the last axis vectorise."""
    return np.ascontiguousarray(np.einsum("pc,tcx->pxt", SMOOTH_RULE[:, :3], corners))
