"""Zhang's three objectives in plain vectorised NumPy and SciPy: the peer for our dipole kernels."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import sici

Real = NDArray[np.float64]

K = 2 * np.pi
U = np.cos(np.linspace(np.pi, 0, 1001))


def impedances(x: Real) -> NDArray[np.complex128]:
    rows, columns = np.triu_indices(len(x), 1)
    d = np.abs(x[rows] - x[columns])
    reach = np.hypot(d, 0.5)
    si, ci = sici(K * np.stack([d, reach + 0.5, reach - 0.5]))
    matrix = np.full((len(x), len(x)), 73.1296 + 42.5445j)
    matrix[rows, columns] = matrix[columns, rows] = np.array([60, -30, -30]) @ (ci - 1j * si)
    return matrix


def side_lobe_db(level_db: Real, limit: float) -> float:
    inside = np.flatnonzero(np.abs(U) <= limit)
    left = right = inside[np.argmax(level_db[inside])]
    while left > inside[0] - 1 and level_db[left - 1] < level_db[left]:
        left -= 1
    while right < inside[-1] + 1 and level_db[right + 1] < level_db[right]:
        right += 1
    return max(level_db[: left + 1].max(), level_db[right:].max())


def objectives(x: Real, uniform_field_db: float = 31.45) -> tuple[float, float, float]:
    """`sll_db`, `gain_loss_db` and `rcs_sll_db` of one layout, at 1,001 angles."""
    count = len(x)
    z = impedances(x)
    steering = np.exp(np.outer(1j * K * x, U))
    field_db = 20 * np.log10(60 * np.abs(np.linalg.solve(z, np.ones(count)) @ steering))
    induced = np.linalg.inv(z + 50 * np.eye(count)) @ steering
    rcs_db = 10 * np.log10(4 * np.pi * np.abs(60 / np.pi * (induced * steering).sum(0)) ** 2)
    limit = 1.25 * (count - 1) / (count * (x[-1] - x[0]))
    peak_db = field_db.max()
    return (
        side_lobe_db(field_db, limit) - peak_db,
        uniform_field_db - peak_db,
        side_lobe_db(rcs_db, limit / 2),
    )
