"""Solves a programme by Clarabel, or where that would be slow, by dense linear algebra."""

from contextlib import suppress

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from synth.drivers._convex.conic import Programme, Solution, SolverStopped
from synth.drivers._convex.dense import solve_dense

# In rows times unknowns squared. A far field's rows are full, and Clarabel factors them as sparse.
_SMALL, _WITHIN_REACH = 1e6, 1e9


def solve(programme: Programme, iterations: int, accuracy: float = 1e-6) -> Solution:
    """Each method stands in for the other if that stops short."""
    work = programme.rows.size * programme.rows.shape[1]
    methods = [solve_clarabel, solve_dense] if work < _SMALL else [solve_dense, solve_clarabel]
    if work < _WITHIN_REACH:
        with suppress(SolverStopped):
            return methods.pop(0)(programme, iterations, accuracy)
    return methods[0](programme, iterations, accuracy)


def solve_clarabel(programme: Programme, iterations: int, accuracy: float = 1e-6) -> Solution:
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, iterations
    settings.direct_solve_method = "qdldl"  # on one thread, so that it always rounds alike
    settings.tol_gap_abs = settings.tol_gap_rel = accuracy / 10
    count = len(programme.cost)
    matrix = csc_matrix(np.vstack([programme.normal, -programme.rows]))
    cones = [
        clarabel.SecondOrderConeT(size) if size > 1 else clarabel.NonnegativeConeT(1)
        for size in programme.sizes.tolist()
    ]
    right, cones = np.r_[1.0, np.zeros(len(programme.rows))], [clarabel.ZeroConeT(1), *cones]
    flat = csc_matrix((count, count))
    found = clarabel.DefaultSolver(flat, programme.cost, matrix, right, cones, settings).solve()
    if str(found.status) not in ("Solved", "AlmostSolved"):
        raise SolverStopped(f"{found.status} after {found.iterations} iterations")
    return Solution(np.array(found.x), min(-found.z[0], found.obj_val))
