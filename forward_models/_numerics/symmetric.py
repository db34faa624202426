"""Solves a population of complex symmetric systems, factored once as L D L^T."""

import numpy as np

from forward_models._numerics.compiling import kernel
from forward_models._numerics.lanes import LANES, load, minus_dot, reciprocal, store, times, zero
from forward_models._numerics.lazy import lazy
from forward_models.errors import InputError
from forward_models.model import Complex, Real

_LARGEST_FOR_LANES = 128  # beyond this LAPACK's blocking wins
_SMALLEST_PIVOT = 1e-5  # relative to the matrix; below it, the lack of pivoting would cost digits
_WORST_CONDITION = 1e12


class SymmetricSystem:
    """`matrix` (designs, N, N) with `diagonal` (designs, N) added to it."""

    def __init__(self, matrix: Complex, diagonal: Complex) -> None:
        self._shape = matrix.shape
        self._factors: Real | None = None
        if matrix.shape[1] <= _LARGEST_FOR_LANES:
            factors = np.empty((-(-len(matrix) // LANES), matrix[0].size, 2, LANES))
            if _factorise(matrix, diagonal, factors):
                self._factors = factors
                return
        self._pivoted = _pivoted_inverse(matrix + diagonal[:, None] * np.eye(matrix.shape[1]))

    @lazy
    def inverse(self) -> Complex:
        if self._factors is None:
            return self._pivoted
        inverse = np.empty(self._shape, complex)
        _invert(self._factors, inverse)
        return inverse

    def solve(self, right: Complex) -> Complex:
        """The solutions, (designs, N), for one right-hand side a design."""
        if self._factors is None:
            return (self.inverse @ right[..., None])[..., 0]
        return _substitute(self._factors, right)


def _pivoted_inverse(matrix: Complex) -> Complex:
    try:
        inverse: np.ndarray = np.linalg.inv(matrix)
        condition = np.max(np.abs(matrix).max((1, 2)) * np.abs(inverse).max((1, 2)))
    except np.linalg.LinAlgError:
        condition = np.inf
    if not condition < _WORST_CONDITION:
        raise InputError(
            "The impedance matrix is singular, so the currents are undefined. Move the elements "
            "apart, give the loads some resistance, or check the measured coupling."
        )
    return inverse


@kernel
def _factorise(matrix: Complex, diagonal: Complex, factors: Real) -> bool:
    """L below the diagonal and 1/D on it. False if a pivot was too small to trust."""
    n = matrix.shape[1]
    scaled = np.empty((n, 2, LANES))  # this row of L, times D
    sound = True
    for group in range(len(factors)):
        a = factors[group]
        largest = 0.0
        for lane in range(LANES):
            p = min(group * LANES + lane, len(matrix) - 1)
            for i in range(n):
                for j in range(i + 1):
                    z = matrix[p, i, j] + diagonal[p, i] if i == j else matrix[p, i, j]
                    a[np.uint64(i * n + j), 0, lane] = z.real
                    a[np.uint64(i * n + j), 1, lane] = z.imag
                largest = max(largest, abs(matrix[p, i, i].real) + abs(matrix[p, i, i].imag))
        for i in range(n):
            for j in range(i):
                entry = minus_dot(load(a, i * n + j), scaled, 0, a, j * n, j)
                store(scaled, j, entry)
                store(a, i * n + j, times(entry, load(a, j * n + j)))
            store(a, i * n + i, reciprocal(minus_dot(load(a, i * n + i), scaled, 0, a, i * n, i)))
            for lane in range(LANES):
                size = abs(a[i * n + i, 0, lane]) + abs(a[i * n + i, 1, lane])
                sound &= size * largest * _SMALLEST_PIVOT < 1
    return sound


@kernel
def _invert(factors: Real, inverse: Complex) -> None:
    """Takahashi's recurrence: Y_ij = [i = j] / D_j - sum over k > j of L_kj Y_ik."""
    n = inverse.shape[1]
    y, column = np.empty((n * n, 2, LANES)), np.empty((n, 2, LANES))
    for group in range(len(factors)):
        a = factors[group]
        for j in range(n - 1, -1, -1):
            below = n - 1 - j
            for k in range(below):
                store(column, k, load(a, (j + 1 + k) * n + j))
            for i in range(j + 1, n):
                entry = minus_dot(zero(), column, 0, y, i * n + j + 1, below)
                store(y, i * n + j, entry)
                store(y, j * n + i, entry)
            store(y, j * n + j, minus_dot(load(a, j * n + j), column, 0, y, j * n + j + 1, below))
        for lane in range(min(LANES, len(inverse) - group * LANES)):
            flat = inverse[group * LANES + lane].ravel()
            for k in range(n * n):
                flat[k] = complex(y[k, 0, lane], y[k, 1, lane])


@kernel
def _substitute(factors: Real, right: Complex) -> Complex:
    n = right.shape[1]
    solution = np.empty_like(right)
    b = np.empty((n, 2, LANES))
    for group in range(len(factors)):
        a = factors[group]
        for lane in range(LANES):
            p = min(group * LANES + lane, len(right) - 1)
            for i in range(n):
                b[i, 0, lane], b[i, 1, lane] = right[p, i].real, right[p, i].imag
        for i in range(n):
            store(b, i, minus_dot(load(b, i), a, i * n, b, 0, i))
        for i in range(n):
            store(b, i, times(load(b, i), load(a, i * n + i)))
        for i in range(n - 1, 0, -1):
            for j in range(i):
                store(b, j, minus_dot(load(b, j), a, i * n + j, b, i, 1))
        for lane in range(min(LANES, len(right) - group * LANES)):
            for i in range(n):
                solution[group * LANES + lane, i] = complex(b[i, 0, lane], b[i, 1, lane])
    return solution
