"""Imported patterns at size: the time and memory to load them, and the error between samples."""

import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measuring import peak_mib, show
from forward_models import DipoleArray
from forward_models.embedded.sampling import sampled_ports
from objectives import score
from synth import read_embedded, write_ffd, write_touchstone

MODEL = DipoleArray(length_wl=0.45, source_ohm=50.0)
SCORES = ["sll_db", "directivity_dbi", "realised_gain_dbi"]


def exported(folder: Path, side: int, step_deg: float) -> dict[str, np.ndarray]:
    """A square of dipoles, as a solver would leave it."""
    x, y = 0.55 * np.indices((side, side)).reshape(2, -1)
    layout = {"x_wl": x, "y_wl": y}
    folder.mkdir()
    np.savetxt(folder / "layout.csv", np.c_[x, y], header="x_wl y_wl")
    write_touchstone(folder / "array", MODEL.solve(layout).impedance_ohm[0], 3e9)
    for port, pattern in enumerate(sampled_ports(MODEL, layout, step_deg, 3e9), start=1):
        write_ffd(folder / f"port_{port}.ffd", pattern)
    return layout


def main(root: Path) -> None:
    seconds_a_port = {}
    for side, step_deg in ((4, 10), (4, 5), (8, 2), (16, 2)):
        layout = exported(folder := root / f"{side}-{step_deg}", side, step_deg)
        started = time.process_time()
        model = read_embedded(folder, scan_deg=30)
        seconds_a_port[side] = (time.process_time() - started) / side**2
        what = f"{side**2} ports, {step_deg:g}-degree grid"
        show(f"{what}: CPU seconds to load", seconds_a_port[side] * side**2)
        ours, true = (
            score(model, layout, SCORES),
            score(replace(MODEL, scan_deg=30), layout, SCORES),
        )
        show(f"{what}: worst error of a score, dB", max(abs(ours[n] - true[n]) for n in SCORES))
    show(
        "Time for each of 256 ports, over that of 64",
        seconds_a_port[16] / seconds_a_port[8],
        at_most=1.5,
    )
    code = f"import objectives, synth; m = synth.read_embedded({str(folder)!r})"
    show("256 ports loaded: peak MiB", peak_mib(code), at_most=2048)
    show(
        "256 ports scored: peak MiB",
        peak_mib(f"{code}; objectives.score(m, m.layout)"),
        at_most=2048,
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "One current shape")  # both sides share that model's error
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
