"""A primal-dual interior-point method for programmes whose rows are full.

It is Mehrotra's predictor and corrector under Nesterov-Todd scaling. The normal equations make each
step one symmetric matrix product, which BLAS does many times faster than a sparse factorisation.
The slack is s = rows x, and the dual is cost = rows^T z + y normal, with s and z in the cones.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.sparse import csr_array

from forward_models.model import Real
from synth.drivers._convex.conic import Programme, Solution, SolverStopped

_USABLE = 3e-4
_TO_THE_WALL = 0.99
_ROWS_AT_ONCE = 2048


class _Cones:
    """The algebra of second-order cones, on all of them laid end to end."""

    def __init__(self, programme: Programme) -> None:
        self.sizes, self.heads = programme.sizes, programme.heads
        self.unit = np.zeros(len(programme.rows))
        self.unit[self.heads] = 1
        self.mirror = 2 * self.unit - 1

    def spread(self, each: Real) -> Real:
        return np.repeat(each, self.sizes)

    def dot(self, a: Real, b: Real) -> Real:
        return np.add.reduceat(a * b, self.heads)

    def tail(self, a: Real) -> Real:
        return np.sqrt(self.dot(a * (1 - self.unit), a))

    def size(self, a: Real) -> Real:
        """The root of the determinant."""
        head, tail = a[self.heads], self.tail(a)
        return np.sqrt((head - tail) * (head + tail))

    def times(self, a: Real, b: Real) -> Real:
        product = self.spread(a[self.heads]) * b + self.spread(b[self.heads]) * a
        product[self.heads] = self.dot(a, b)
        return product

    def over(self, b: Real, a: Real) -> Real:
        """The inverse of `times`."""
        head = self.dot(a * self.mirror, b) / self.size(a) ** 2
        quotient = (b - self.spread(head) * a) / self.spread(a[self.heads])
        quotient[self.heads] = head
        return quotient

    def boost(self, w: Real, a: Real) -> Real:
        """The hyperbolic rotation that takes `unit` to `w`, whose size is 1."""
        head = self.dot(w, a)
        turned = a + w * self.spread((head + a[self.heads]) / (1 + w[self.heads]))
        turned[self.heads] = head
        return turned

    def reach(self, a: Real, step: Real) -> float:
        """How many times `step` can be added to `a` before it leaves a cone."""
        size = self.spread(self.size(a))
        seen = self.boost(a * self.mirror / size, step / size)
        return 1 / max((self.tail(seen) - seen[self.heads]).max(), 1e-12)

    def inside(self, a: Real) -> Real:
        return a + self.unit * (1 + max((self.tail(a) - a[self.heads]).max(), 0))


def solve_dense(programme: Programme, iterations: int, accuracy: float = 1e-6) -> Solution:
    cones, rows, cost, normal = _Cones(programme), programme.rows, programme.cost, programme.normal
    solve = _factored(programme, cones, cones.unit, np.ones(len(cones.heads)))
    x, (dual, y) = solve(0 * cost, 1.0)[0], solve(cost, 0.0)
    s, z, y = cones.inside(rows @ x), cones.inside(rows @ dual), -y
    least, best = np.inf, Solution(x, -np.inf)
    for _ in range(iterations):
        misses = s - rows @ x, cost - z @ rows - y * normal, 1 - normal @ x
        error = max(abs(misses[0]).max(), (s @ z + abs(misses[1]) @ abs(x)) / max(1, abs(y)))
        if error < least:
            least, best = float(error), Solution(x, min(y, float(cost @ x)))
        if not error > accuracy or (least < _USABLE and error > 10 * least):
            break
        try:
            with np.errstate(invalid="raise", divide="raise"):
                steps = _step(programme, cones, s, z, misses)
        except (FloatingPointError, SolverStopped):  # rounding has reached a cone's wall
            break
        x, y, s, z = (now + step for now, step in zip((x, y, s, z), steps, strict=True))
    if not least < _USABLE:
        raise SolverStopped(f"an error of {least:.1g} was left, within {iterations} iterations")
    return best


def _step(programme: Programme, cones: _Cones, s: Real, z: Real, misses: tuple) -> tuple:
    """The changes in x, y, s and z."""
    rows, (primal, dual, off_normal) = programme.rows, misses
    s_size, z_size = cones.size(s), cones.size(z)
    s_unit, z_unit = s / cones.spread(s_size), z / cones.spread(z_size)
    w = (s_unit * cones.mirror + z_unit) / cones.spread(np.sqrt(2 + 2 * cones.dot(s_unit, z_unit)))
    gain = np.sqrt(z_size / s_size)
    solve = _factored(programme, cones, w, gain)

    def scaled(a: Real) -> Real:
        return cones.boost(w, a) * cones.spread(gain)

    def direction(target: Real, refinements: int) -> tuple[Real, float, Real, Real]:
        """With s and z in the scaled space, where their changes sum to `target`."""
        dx, dy, ds = np.zeros(len(dual)), 0.0, scaled(-primal)
        for _ in range(1 + refinements):
            right = scaled(target - ds) @ rows + dy * programme.normal - dual
            more, more_y = solve(right, off_normal - programme.normal @ dx)
            dx, dy = dx + more, dy + more_y
            ds = scaled(rows @ dx - primal)
        return dx, dy, ds, target - ds

    middle = scaled(s)
    *_, ds, dz = direction(-middle, 0)
    centring = (1 - min(1, cones.reach(middle, ds), cones.reach(middle, dz))) ** 3
    wanted = centring * (s @ z) / len(gain) * cones.unit - cones.times(ds, dz)
    dx, dy, ds, dz = direction(cones.over(wanted, middle) - middle, 1)
    length = min(1, _TO_THE_WALL * min(cones.reach(middle, ds), cones.reach(middle, dz)))
    return length * dx, length * dy, length * (rows @ dx - primal), length * scaled(dz)


def _factored(
    programme: Programme, cones: _Cones, w: Real, gain: Real
) -> Callable[[Real, float], tuple[Real, float]]:
    """Solves H dx - normal dy = right, with normal dx given.

    H is rows^T S rows, where for each cone S = gain^2 (2 w w^T - diag(mirror)).
    """
    rows, normal, round_ = programme.rows, programme.normal, cones.sizes > 1
    edges = np.append(cones.heads, len(w))
    along = (
        csr_array((w * cones.spread(gain * np.sqrt(1 + round_)), np.arange(len(w)), edges)) @ rows
    )
    matrix, each = along.T @ along, cones.spread(gain)[:, None]
    tails = np.flatnonzero(cones.unit == 0)
    for at in np.split(tails, range(_ROWS_AT_ONCE, len(tails), _ROWS_AT_ONCE)):
        part = rows[at] * each[at]
        matrix += part.T @ part
    heads = rows[cones.heads[round_]]
    used = np.flatnonzero(heads.any(0))
    heads = heads[:, used] * gain[round_, None]
    matrix[np.ix_(used, used)] -= heads.T @ heads
    # At the optimum H is singular along x itself, which only the normal holds.
    weight = np.median(matrix.diagonal()) / (normal @ normal)
    matrix += weight * np.outer(normal, normal)
    matrix[np.diag_indices_from(matrix)] *= 1 + 1e-14
    try:
        factors = cho_factor(matrix.T, overwrite_a=True, check_finite=False)
    except LinAlgError:
        raise SolverStopped("its equations became singular") from None
    of_normal = cho_solve(factors, normal, check_finite=False)

    def solve(right: Real, along_normal: float) -> tuple[Real, float]:
        dx = cho_solve(factors, right + weight * along_normal * normal, check_finite=False)
        dy = (along_normal - normal @ dx) / (normal @ of_normal)
        return dx + dy * of_normal, dy

    return solve
