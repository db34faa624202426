"""The traps in the libraries behind the drivers."""

from itertools import permutations

import numpy as np

from forward_models import ArrayFactor
from synth import LinePlacement, Study
from synth.search.record import SCORES
from synth.store.journal import read_records
from tests.synth.small import small


def test_de_is_rand_1_bin_and_takes_a_whole_step(tmp_path):
    """A child's coordinate is its target's, or a + F (b - c) of three others, or a bounce."""
    small(elements=31).run("de", budget=60, population=30, step=1, out=tmp_path, report=False)
    records = (each for each in read_records(tmp_path / "journal.bin") if each.kind == SCORES)
    parents, children = np.split(np.vstack([each.table for each in records])[:, :30], 2)
    a, b, c = parents[np.array(list(permutations(range(30), 3))).T]
    donors = a + (b - c)
    for target, child in zip(parents, children, strict=True):
        explained = (
            (child == target) | np.isclose(donors, child, 0, 1e-12) | (abs(donors - 0.5) > 0.5)
        )
        assert explained.all(1).any()


def test_cmaes_leaves_the_global_generator_alone_at_any_size():
    study = Study(ArrayFactor(), LinePlacement(321, 170), ["sll_db"])
    np.random.seed(1)
    study.run("cmaes", budget=40, population=8)
    assert np.random.random() == np.random.RandomState(1).random()
