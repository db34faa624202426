"""One run of CMA-ES in the unit cube, a generation at a time."""

import warnings

import numpy as np

from forward_models.model import Real
from synth.drivers._global_state import seeded_globals

with warnings.catch_warnings():  # cma adds filters of its own
    import cma


class Evolution:
    def __init__(
        self, rng: np.random.Generator, centre: Real, step: float, population: int, **options: float
    ) -> None:
        self._dimensions = len(centre)
        settings = {
            "bounds": [0, 1],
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
        self._strategy = cma.CMAEvolutionStrategy(centre, step, settings | options)

    def ask(self) -> Real:
        self._asked = self._strategy.ask()
        return np.clip(self._asked, 0, 1)[:, : self._dimensions]

    def tell(self, merit: Real) -> bool:
        """Whether it has further to go."""
        # From 300 dimensions, cma checks itself on coordinates drawn from the global generator.
        with seeded_globals(np.random.Generator(np.random.PCG64(0))):
            self._strategy.tell(self._asked, np.minimum(merit, 1e100).tolist())
        return not self._strategy.stop()
