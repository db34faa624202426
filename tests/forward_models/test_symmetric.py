import numpy as np
import pytest

from forward_models import DipoleArray, InputError
from forward_models._numerics.symmetric import SymmetricSystem


@pytest.mark.parametrize("hollow", [False, True])
def test_a_large_system_is_solved_as_lapack_solves_it(hollow):
    """A hollow matrix has a singular first half, which only pivoting gets past."""
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 0.8, 150))
    matrix = DipoleArray().solve({"x_wl": x}).impedance_ohm.copy()
    loads = np.full((1, 150), 50 + 0j)
    if hollow:
        matrix[:, :20, :75] = matrix[:, :75, :20] = loads[:, :20] = 0
        matrix[0, :20, 100:120] = matrix[0, 100:120, :20] = 70 * np.eye(20)
    expected = np.linalg.inv(matrix + np.diag(loads[0]))
    system = SymmetricSystem(matrix, loads)
    assert abs(system.inverse - expected).max() < 1e-12
    assert abs(system.solve(np.ones((1, 150), complex)) - expected.sum(2)).max() < 1e-11


@pytest.mark.parametrize("count", [3, 150])
@pytest.mark.parametrize("use", [lambda s, b: s.inverse, lambda s, b: s.solve(b)])
def test_a_singular_system_is_refused(count, use):
    zeros = np.zeros((1, count), complex)
    with pytest.raises(InputError, match="singular"):
        use(SymmetricSystem(np.ones((1, count, count), complex), zeros), zeros)
