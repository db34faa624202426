"""Runs a deck through nec2c, for tests and benchmarks."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from forward_models import DipoleArray
from forward_models.dipoles.nec import nec_deck

needs_nec2c = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")

_PATTERN_ROW = re.compile(r"^((?: +-?\d+\.\d+){7}) +(?:LINEAR|RIGHT|LEFT)(.*)", re.MULTILINE)


def nec2c_output(deck_path):
    # nec2c refuses a long file name.
    command = ["nec2c", "-i", deck_path.name, "-o", "nec.out"]
    subprocess.run(command, cwd=deck_path.parent, check=True)
    return (deck_path.parent / "nec.out").read_text()


def run_nec2c(deck_path):
    """Theta, phi and the total gain of every direction in the output."""
    return _patterns(deck_path)[[0, 1, 4]]


def antenna_mode_db(folder, x_wl, incident_deg, angles):
    """Of shorted dipoles, in dB above a square wavelength: their field less that with 50 ohm."""
    fields = []
    for load_ohm in (0, 50):
        deck = nec_deck(DipoleArray(load_ohm=load_ohm), {"x_wl": x_wl}, rcs=True, angles=2)
        lit = f"EX 1 1 1 0 {incident_deg} 0 90\nRP 0 {angles} 1 1000 -90 0 {180 / (angles - 1)} 0"
        (folder / "mode.nec").write_text(deck.partition("EX ")[0] + lit + "\nEN\n")
        size, phase_deg = _patterns(folder / "mode.nec")[-2:]
        fields.append(size * np.exp(1j * np.radians(phase_deg)))
    return 10 * np.log10(4 * np.pi * abs(fields[0] - fields[1]) ** 2)


def _patterns(deck_path):
    rows = _PATTERN_ROW.findall(nec2c_output(deck_path))
    return np.array([" ".join(row).split() for row in rows], float).T


def nec2c_fields(deck_path):
    """Theta, and rE along theta and along phi, (2, directions), for the whole output."""
    rows = re.findall(
        r"(?m)^((?: +-?\d+\.\d+){7}) +[A-Z]*((?: +\S+){4}) *$", nec2c_output(deck_path)
    )
    table = np.array([" ".join(row).split() for row in rows], float).T
    return table[0], table[7::2] * np.exp(1j * np.radians(table[8::2]))
