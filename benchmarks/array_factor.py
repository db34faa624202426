"""The array factor against phased-array-modeling: the same layouts and directions, on one core."""

from collections.abc import Callable
from functools import partial

import numpy as np
from phased_array import array_factor_uv, array_factor_vectorized

from benchmarks.measuring import median_seconds, show
from forward_models import ArrayFactor
from forward_models.directions import direction_cosines

K = 2 * np.pi
RNG = np.random.default_rng(0)


def race(what: str, peer: Callable[[], np.ndarray], ours: Callable[[], np.ndarray]) -> None:
    assert np.allclose(np.ravel(peer()), np.ravel(ours()), atol=1e-7)
    slow, fast = median_seconds(peer, ours)
    show(what, slow / fast, at_least=10)


def field(layout: dict, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """From the layout on, so that its checks count too."""
    return ArrayFactor().solve(layout).radiation.field(u.reshape(1, -1), v.reshape(1, -1))


def line(elements: int, layouts: int) -> None:
    x, angle = RNG.uniform(0, 0.7 * elements, (layouts, elements)), np.linspace(-90, 90, 1001)
    theta, phi, y, weight = np.radians(angle), 0 * angle, np.zeros(elements), np.ones(elements)
    race(
        f"{layouts} lines of {elements}, 1,001 angles: times array_factor_vectorized",
        lambda: np.array([array_factor_vectorized(theta, phi, row, y, weight, K) for row in x]),
        lambda: field({"x_wl": x}, *direction_cosines(angle, 0.0)),
    )


def plane(elements: int) -> None:
    x, y = RNG.uniform(0, 0.6 * elements**0.5, (2, elements))
    u, v = np.meshgrid(*[np.linspace(-1, 1, 128)] * 2)
    race(
        f"a plane of {elements}, 128 x 128 in (u, v): times array_factor_uv",
        partial(array_factor_uv, u, v, x, y, np.ones(elements), K),
        partial(field, {"x_wl": x, "y_wl": y}, u, v),
    )


if __name__ == "__main__":
    for count in (12, 30, 256):
        line(count, 50)
    plane(256)
