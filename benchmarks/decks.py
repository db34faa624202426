"""The wire solver against nec2c, on any decks: python -m benchmarks.decks DECK...

nec2c reads each deck's own cards, at one frequency; one in a dialect is written out for it. Lobes
are the maxima of the gain on a 5 degree grid, down to 15 dB below the highest. Both codes then
solve it with each segment cut in three, to show which of them had not converged.
"""

import re
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter

from forward_models import InputError
from forward_models.fullwave import Wires, solve
from forward_models.fullwave.wire_cards import structure_cards
from forward_models.nec_cards import card
from synth import read_nec
from synth.files.storage import decode
from tests.forward_models.nec_runs import nec2c_output

MOST_SEGMENTS = 400
# Symbols, units and current sources of 4nec2; scaling by tag and left-handed helices of xnec2c.
NOT_FOR_NEC2C = r"^SY|^EX\W+6|^G[WS].*[#a-df-z]|^GS\W+[1-9]|^GH(\s+\S+){3}\s+-"


def in_thirds(wires: Wires) -> Wires:
    along = np.array([[0, 1], [1, 2], [2, 3]])[..., None] / 3
    ends = (1 - along) * wires.ends_m[:, None, :1] + along * wires.ends_m[:, None, 1:]
    return replace(
        wires,
        ends_m=ends.reshape(-1, 2, 3),
        radius_m=wires.radius_m.repeat(3),
        conductivity_s_m=wires.conductivity_s_m.repeat(3),
        ports=[3 * port + 1 for port in wires.ports],
        loads=[(3 * at + 1, load) for at, load in wires.loads],
    )


def written(wires: Wires) -> list[str]:
    sources = zip(wires.ports, wires.port_weights, strict=True)
    drive = [card("EX", 0, 0, at + 1, 0, volts.real, volts.imag) for at, volts in sources]
    return structure_cards(wires, wires.frequency_hz) + drive


def own_cards(path: Path, wires: Wires) -> list[str]:
    text = decode(path.read_bytes())
    if re.search(NOT_FOR_NEC2C, re.sub("'.*", "", text), re.IGNORECASE | re.MULTILINE):
        return written(wires)
    cards = re.findall(r"(?m)^(?:G[WCAHMRXSEN]|LD|EX)[^'\n]*", text)
    return [*cards, "EK 0", card("FR", 0, 1, 0, 0, wires.frequency_hz / 1e6, 0)]


def gains_dbi(wires: Wires, cards: list[str]) -> tuple[np.ndarray, np.ndarray, float]:
    """Ours, nec2c's, and nec2c's mean gain over ours, which conserves power: 0 dB if sound."""
    theta, phi = np.arange(0, 91 if wires.ground else 181, 5), np.arange(0, 360, 5)[:, None]
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder, "deck.nec")
        deck.write_text("\n".join(["CE", *cards, f"RP 0 {len(theta)} 72 1000 0 0 5 5", "EN\n"]))
        rows = nec2c_output(deck).partition("RADIATION PATTERNS")[2].splitlines()[5:]
    theirs = np.array([row.split()[4] for row in rows[: 72 * len(theta)]], float).reshape(72, -1)
    ours = solve(wires, wires.frequency_hz).gain_dbi(theta, phi, wires.port_weights)
    sums = [np.sum(10 ** (each / 10) * np.sin(np.radians(theta))) for each in (theirs, ours)]
    return ours, theirs, 10 * np.log10(sums[0] / sums[1])


def compare(path: Path) -> tuple[float, ...]:
    wires = read_nec(path)
    if not wires.ports or len(wires.ends_m) > MOST_SEGMENTS:
        raise InputError(f"It needs a source, and at most {MOST_SEGMENTS} segments.")
    ours, theirs, power = gains_dbi(wires, own_cards(path, wires))
    lobes = (ours == maximum_filter(ours, 3, mode=("wrap", "nearest"))) & (ours > ours.max() - 15)

    def apart(a: np.ndarray, b: np.ndarray) -> float:
        return abs(a - b)[lobes].max()

    moved = np.nan, np.nan
    if apart(ours, theirs) > 0.7:
        fine = in_thirds(wires)
        finer = gains_dbi(fine, written(fine))
        moved = apart(ours, finer[0]), apart(theirs, finer[1])
    return len(wires.ends_m), ours.max(), apart(ours, theirs), power, *moved


def main(paths: list[str]) -> None:
    warnings.simplefilter("ignore")
    columns = "segments", "dBi", "lobes dB", "NEC power", "we move", "NEC moves"
    print(f"{'deck':<40}", *(f"{name:>9}" for name in columns))
    errors = []
    for path in map(Path, paths):
        try:
            row = compare(path)
        except (InputError, subprocess.CalledProcessError) as error:
            print(f"{path.name:<40} left out: {str(error).removeprefix(f'{path}: ')[:58]}")
            continue
        errors.append(row[2])
        print(f"{path.name:<40} {row[0]:9d}", *(f"{value:9.2f}" for value in row[1:]), flush=True)
    met = np.less_equal(errors, 0.7).sum()
    print(f"{met} of {len(errors)} within 0.7 dB on every lobe; median {np.median(errors):.2f} dB")


if __name__ == "__main__":
    main(sys.argv[1:])
