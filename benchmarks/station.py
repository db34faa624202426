"""Every embedded pattern of a station of crossed dipoles: python -m benchmarks.station FILE [--nec]

FILE is a layout in metres, such as SKA-Low's AAVS2; its innermost 32 and 100 elements are timed
too. Each size runs in a fresh process on one core, with the set-up cached. nec2c is slow.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measuring import peak_mib, show
from forward_models import ReducedArray
from forward_models.fullwave import ready_element
from forward_models.fullwave.wire_cards import load_card, structure_cards
from forward_models.nec_cards import card
from synth import read_layout
from tests.forward_models.nec_runs import nec2c_fields

FREQUENCY_HZ = 160e6
THETA_DEG, PHI_DEG = np.arange(0, 91, 5), np.arange(0, 360, 10)[:, None]
MODEL = ReducedArray(ready_element("crossed-dipole", FREQUENCY_HZ), min_gap_wl=0.65)


def innermost(path: str, count: int) -> dict[str, np.ndarray]:
    layout = read_layout(path, unit="m", frequency_hz=FREQUENCY_HZ)
    x, y = (np.ravel(layout[axis]) for axis in ("x_wl", "y_wl"))
    kept = np.argsort(np.hypot(x - x.mean(), y - y.mean()))[:count]
    return {"x_wl": x[kept], "y_wl": y[kept]}


def time_ours(path: str, count: int, out: str) -> None:
    layout = innermost(path, count)
    with threadpool_limits(1):
        MODEL.solve(innermost(path, 3)).embedded_patterns(0)  # loads the set-up and the kernels
        started = time.process_time()
        patterns = MODEL.solve(layout).embedded_patterns(THETA_DEG, PHI_DEG)[0]
        seconds = time.process_time() - started
    np.savez(out, patterns=patterns, seconds=seconds)


def by_nec2c(layout: dict[str, np.ndarray], folder: Path) -> tuple[np.ndarray, float]:
    """It factors once, and then drives each port in turn through its load."""
    (wires,) = MODEL.full_wave_model().radiator(layout).meshes
    cards = ["CE", *structure_cards(wires, FREQUENCY_HZ), *(load_card(p, 50) for p in wires.ports)]
    cards.append("PT -1 0 0 0")
    for port in wires.ports:
        cards.append(card("EX", 0, 0, port + 1, 0, 20, 0))  # 1 W behind 50 ohm
        cards.append(card("RP", 0, len(THETA_DEG), len(PHI_DEG), 1000, 0, 0, 5, 10))
    (folder / "deck.nec").write_text("\n".join([*cards, "EN\n"]))
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    fields = nec2c_fields(folder / "deck.nec")[1]
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return fields.T.reshape(len(wires.ports), len(PHI_DEG), len(THETA_DEG), 2), seconds


def main(path: str, with_nec2c: bool) -> None:
    print(MODEL.accuracy(planar=True))
    for count in (32, 100, 256):
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "ours.npz")
            call = f"time_ours({path!r}, {count}, {str(out)!r})"
            mib = peak_mib(f"from benchmarks.station import time_ours; {call}")
            ours = dict(np.load(out))
            show(f"{count} elements: seconds for all {2 * count} patterns", ours["seconds"])
            show("  peak memory, MiB", mib, at_most=2048)
            if with_nec2c:
                theirs, seconds = by_nec2c(innermost(path, count), Path(folder))
                show("  nec2c, seconds", seconds)
                show("  times as fast", seconds / ours["seconds"], at_least=30)
                error = abs(ours["patterns"] - theirs).max() / abs(theirs).max()
                show("  largest difference from nec2c, dB below the peak", -20 * np.log10(error))


if __name__ == "__main__":
    main(sys.argv[1], "--nec" in sys.argv)
