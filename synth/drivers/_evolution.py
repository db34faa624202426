"""One run of CMA-ES in the unit cube, a generation at a time."""

import warnings

import numpy as np

from forward_models.model import Real
from synth.drivers._global_state import seeded_globals

with warnings.catch_warnings():  # cma adds filters of its own
    import cma

_BEND = 0.05


class Evolution:
    """With `folded`, points are kept in the cube here and not by cma, in half the time."""

    def __init__(
        self,
        rng: np.random.Generator,
        centre: Real,
        step: float,
        population: int,
        folded: bool = False,
    ) -> None:
        self._dimensions, self._folded = len(centre), folded
        options: dict[str, object] = {
            "bounds": [None, None] if folded else [0, 1],
            "randn": lambda *shape: rng.standard_normal(shape),
            "seed": np.nan,
            "verbose": -9,
            "signals_filename": "",
            "tolx": 1e-6,
            "tolfun": 1e-6,
            "popsize": population,
        }
        # cma needs two dimensions; a spare one is ignored.
        centre = np.resize(centre, max(len(centre), 2))
        self._strategy = cma.CMAEvolutionStrategy(centre, step, options)

    def ask(self) -> Real:
        self._asked = self._strategy.ask()
        points = np.array(self._asked)[:, : self._dimensions]
        return np.clip(_fold(points) if self._folded else points, 0, 1)

    def tell(self, merit: Real) -> bool:
        """Whether it has further to go."""
        # From 300 dimensions, cma checks itself on coordinates drawn from the global generator.
        with seeded_globals(np.random.Generator(np.random.PCG64(0))):
            self._strategy.tell(self._asked, np.minimum(merit, 1e100).tolist())
        return not self._strategy.stop()


def _fold(points: Real) -> Real:
    """A reflection at each wall, rounded so that an optimum there is no kink."""
    width = 1 + 2 * _BEND
    inside = width - abs(width - (points + _BEND) % (2 * width)) - _BEND
    low, high = np.maximum(_BEND - inside, 0), np.maximum(inside - 1 + _BEND, 0)
    return inside + (low**2 - high**2) / (4 * _BEND)
