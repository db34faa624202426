"""A study that runs in a moment, and ways to compare what runs leave behind."""

from functools import partialmethod

from forward_models import DipoleArray
from synth import LinePlacement, Study

DRIVERS = ["cmaes", "de", "ga", "hybrid", "nsga2", "pso", "random"]
OBJECTIVES = ["sll_db", "gain_loss_db", "rcs_sll_db"]
TABLES = ["best.csv", "pareto.csv", "history.csv", "summary.json"]


class Unchecked(Study):
    """Its runs leave out the full-wave check, which would take longer than they do."""

    run = partialmethod(Study.run, verify=False)


def small(objectives=OBJECTIVES, elements=8, **settings):
    return Unchecked(
        DipoleArray(), LinePlacement(elements, 0.65 * elements), objectives, **settings
    )


def contents(folder, names=TABLES):
    return {name: (folder / name).read_bytes() for name in names}
