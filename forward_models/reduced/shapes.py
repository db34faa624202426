"""The few currents by which an element's copies act on each other, the strongest first.

The first carry one ampere through one port each. The others carry none through any port. With Y the
element's admittance with its ports open, and X the fields that reach it from afar and from its
neighbours, they are Y X v, where v are the Takagi vectors of the symmetric matrix X^T Y X. Testing
them without conjugating then gives the best approximation of that matrix at each order, and leaves
the element's own block diagonal beyond its ports.
"""

import numpy as np

from forward_models.model import Complex
from forward_models.reduced.skeleton import Skeleton
from forward_models.reduced.spacing import Spacing

_RINGS = (1, 1.15, 1.5, 3)
_AROUND = 12
# A plane wave's own scattering is kept exact elsewhere, so it counts only toward the coupling.
_FAR_WEIGHT = 0.3
_KEPT, _NEGLIGIBLE = 160, 1e-7
_OWN_OHM = 100.0  # scales the shapes to the size of a port's, which a solve without pivots needs


def current_shapes(
    admittance: Complex, ports: Complex, waves: Complex, skeleton: Skeleton, spacing: Spacing
) -> Complex:
    """(unknowns, shapes). `ports` and `waves` hold the voltages of each as a column."""
    shorted = admittance @ ports
    driven = shorted @ np.linalg.inv(ports.T @ shorted)
    opened = admittance - driven @ shorted.T
    offsets = spacing.neighbours(_RINGS, _AROUND)

    def strength(currents: Complex) -> float:
        """Of the far field, by which currents of different origin are weighed alike."""
        return float(np.linalg.norm(waves.T @ currents, 2))

    def from_neighbours(currents: Complex) -> Complex:
        source = skeleton.carrying(currents)
        fields = np.hstack([skeleton.block(offset, source) for offset in offsets])
        return _principal(fields) * np.sqrt(3 / len(offsets))

    if len(admittance) == ports.shape[1]:
        return driven
    far = _principal(waves)
    far /= strength(opened @ far)
    first = from_neighbours(np.hstack([opened @ far, driven / (strength(driven) or 1)]))
    second = from_neighbours(_principal(opened @ first)[:, : _KEPT // 3])
    fields = _principal(np.hstack([_FAR_WEIGHT * far, first, second]))
    sizes, vectors = _takagi(fields.T @ opened @ fields)
    kept = sizes > 1e-11 * sizes[0]
    return np.hstack([driven, opened @ fields @ vectors[:, kept] * np.sqrt(_OWN_OHM / sizes[kept])])


def _principal(columns: Complex) -> Complex:
    """A few columns with the same covariance."""
    if columns.shape[1] > len(columns):
        columns = np.conj(np.linalg.qr(columns.conj().T, mode="r")).T
    units, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return (units * sizes)[:, sizes >= _NEGLIGIBLE * sizes[0]][:, :_KEPT]


def _takagi(matrix: Complex) -> tuple[np.ndarray, Complex]:
    """Falling sizes, and orthonormal v for which v^T matrix v is their diagonal."""
    real, imag, count = matrix.real, matrix.imag, len(matrix)
    sizes, vectors = np.linalg.eigh(np.block([[real, -imag], [-imag, -real]]))
    vectors = vectors[:, : count - 1 : -1]
    return sizes[: count - 1 : -1], vectors[:count] + 1j * vectors[count:]
