"""A study that runs in a moment, and ways to compare what runs leave behind."""

from forward_models import DipoleArray
from synth import LinePlacement, Study

DRIVERS = ["cmaes", "de", "ga", "hybrid", "nsga2", "pso", "random"]
OBJECTIVES = ["sll_db", "gain_loss_db", "rcs_sll_db"]
TABLES = ["best.csv", "pareto.csv", "history.csv", "summary.json"]


def small(objectives=OBJECTIVES, elements=8, **settings):
    return Study(DipoleArray(), LinePlacement(elements, 0.65 * elements), objectives, **settings)


def contents(folder, names=TABLES):
    return {name: (folder / name).read_bytes() for name in names}
