"""What the solver needs of a body, whether it is made of sheets or of wires."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from forward_models.fullwave.checks import MIRROR
from forward_models.model import Complex, Real

Report = Callable[[float], None]

_TILE = 256


@dataclass(frozen=True, eq=False)
class Sources:
    """Current functions as weighted points, which is how they look from a little way off."""

    points_wl: Real
    """(points, 3)."""
    strengths: sparse.csr_array
    """(4 points, unknowns): the current moments along x, then y, then z, then the divergences."""


@dataclass(frozen=True, eq=False)
class Expansion:
    """A body's current as a sum of real functions, at one frequency. Lengths are in wavelengths."""

    ports: sparse.csr_array
    """(ports, unknowns): what 1 V puts on each function, and so its share of the port's current."""
    loading: sparse.csr_array
    """(unknowns, unknowns): the ohms that fixed loads and imperfect metal add to the matrix."""
    ground: bool
    fill: Callable[[Report], Complex]
    """Makes the symmetric matrix of the unloaded body, in ohms, over its ground."""
    free_couplings: Callable[[Real], Complex]
    """`couplings` in free space."""
    sources: Callable[[], Sources]

    @property
    def size(self) -> int:
        return self.loading.shape[0]

    def matrix(self, report: Report) -> Complex:
        matrix, loads = self.fill(report), self.loading.tocoo()
        np.add.at(matrix, (loads.row, loads.col), loads.data)
        return matrix

    def couplings(self, vectors: Real) -> Complex:
        """(rays, unknowns): the integral of f . e exp(+j k d . r), for each (d, e) in `vectors`.

        It is the voltage that a wave from d induces and, by reciprocity, the field sent toward d.
        """
        vectors = np.ascontiguousarray(vectors).reshape(-1, 2, 3)
        direct = self.free_couplings(vectors)
        return direct - self.free_couplings(vectors * MIRROR) if self.ground else direct


def add_transpose(matrix: Complex) -> None:
    """In tiles, so as to need no second matrix."""
    for row in range(0, len(matrix), _TILE):
        for column in range(0, row + 1, _TILE):
            lower = matrix[row : row + _TILE, column : column + _TILE]
            upper = matrix[column : column + _TILE, row : row + _TILE]
            lower += upper.T
            upper[:] = lower.T
