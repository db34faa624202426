from dataclasses import dataclass
from types import SimpleNamespace

import pytest

from forward_models import DipoleArray
from objectives.registry import Objective
from synth import Bounded, LinePlacement, Load, Study

AWKWARD = '=1+1 </script><img src=x onerror="window.ran=1"><b>$\\no{$ &amp; %{x}'


@dataclass(frozen=True)
class Bare:
    """A user's model with no patterns."""

    inputs = frozenset({AWKWARD})
    provides = frozenset()

    def solve(self, designs):
        return SimpleNamespace(values=designs[AWKWARD])


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="session")
def line_run(tmp_path_factory):
    study = Study(
        DipoleArray(),
        [LinePlacement(8, 5.0), Load(1)],
        ["sll_db", "rcs_sll_db"],
        published={"x_wl": [0, 0.9, 1.6, 2.2, 2.8, 3.4, 4.1, 5]},
        name="eight",
    )
    return study.run("random", budget=200, out=tmp_path_factory.mktemp("line"), verify=False)


@pytest.fixture(scope="session")
def bare_run(tmp_path_factory):
    """Every name that a user can choose is one that HTML, Matplotlib or a spreadsheet would run."""
    objectives = [
        Objective(f"{AWKWARD} {n}", lambda fields, n=n: fields.solution.values[:, n], AWKWARD)
        for n in range(2)
    ]
    study = Study(Bare(), Bounded(AWKWARD, 0, 1e-7, 2), objectives, name=AWKWARD)
    return study.run("random", budget=100, out=tmp_path_factory.mktemp("bare"))
