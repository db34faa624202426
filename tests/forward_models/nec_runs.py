"""Runs a deck through nec2c, for tests and benchmarks."""

import re
import shutil
import subprocess

import numpy as np
import pytest

needs_nec2c = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")

_PATTERN_ROW = re.compile(r"^((?: +-?\d+\.\d+){7}) +(?:LINEAR|RIGHT|LEFT)", re.MULTILINE)


def run_nec2c(deck_path):
    """Theta, phi and the total gain of every direction in the output."""
    # nec2c refuses a long file name.
    command = ["nec2c", "-i", deck_path.name, "-o", "nec.out"]
    subprocess.run(command, cwd=deck_path.parent, check=True)
    rows = _PATTERN_ROW.findall((deck_path.parent / "nec.out").read_text())
    return np.array([row.split() for row in rows], float)[:, [0, 1, 4]].T
