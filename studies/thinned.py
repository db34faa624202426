"""Haupt's thinning problem: which elements of a long half-wave line to leave on."""

import numpy as np

from forward_models import ArrayFactor
from forward_models.errors import check_count, check_positive
from synth import Study, Thinning, run_script


def build(positions: int = 200, count: int = 154, spacing_wl: float = 0.5) -> Study:
    """154 of 200 symmetric half-wave positions, chosen for low radiated side lobes."""
    check_count("positions", positions, 2, 20_000)
    check_positive("spacing_wl", spacing_wl)
    return Study(
        model=ArrayFactor(),
        variables=Thinning(spacing_wl * np.arange(positions), count, symmetric=True),
        objectives=["sll_db"],
        name="thinned",
    )


if __name__ == "__main__":
    run_script(__file__)
