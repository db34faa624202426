"""The examples in the reference run, and print what it says."""

import doctest
from importlib import import_module

import pytest

MODULES = [
    "forward_models.array_factor",
    "forward_models.dipoles.array",
    "forward_models.dipoles.impedance",
    "forward_models.feeds.apertures",
    "forward_models.feeds.array",
    "forward_models.fullwave.rays",
    "forward_models.fullwave.solver",
    "objectives.registry",
    "synth.analysis.sweeps",
    "synth.analysis.tolerances",
    "synth.study",
]


@pytest.mark.parametrize("name", MODULES)
def test_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted and not failed
