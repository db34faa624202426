"""Reduced searches, judged by others: python -m benchmarks.placement [lu|zhang] [SEEDS]

Lu's winners go to the direct solver, and the first to nec2c too. Zhang's go wholly to nec2c.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.measuring import show
from forward_models import DipoleArray
from forward_models.dipoles.nec import nec_deck
from forward_models.fullwave.deck import array_deck
from objectives.main_lobe import MainLobe
from studies import lu_helix, zhang
from tests.forward_models.nec_runs import nec2c_fields
from tests.studies.nec2 import side_lobe_db

ANGLES_DEG = np.linspace(-90, 90, 7201)


def levels_db(deck: str, parts: slice = slice(None)) -> np.ndarray:
    """|rE|^2 of the deck's cut by nec2c, in these of its two polarisations, at `ANGLES_DEG`."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck.nec").write_text(deck)
        theta, fields = nec2c_fields(Path(folder, "deck.nec"))
    power = CubicSpline(theta, np.sum(abs(fields[parts]) ** 2, axis=0))(ANGLES_DEG)
    return 10 * np.log10(np.maximum(power, 1e-30))


def rcs_side_lobe_db(deck: str, x_wl: np.ndarray, parts: slice = slice(None)) -> float:
    """NEC's wave has 1 V/m, and a wavelength is a metre."""
    level = levels_db(deck, parts) + 10 * np.log10(4 * np.pi)
    return side_lobe_db(level, ANGLES_DEG, reach(x_wl) / 2)


def reach(x_wl: np.ndarray) -> float:
    return MainLobe.limit * (len(x_wl) - 1) / (len(x_wl) * np.ptp(x_wl))


def zhang_by_nec2c(x_wl: np.ndarray) -> np.ndarray:
    """`sll_db`, `field_db` and `rcs_sll_db`."""
    field = levels_db(nec_deck(DipoleArray(), {"x_wl": x_wl}, angles=1441))
    rcs = rcs_side_lobe_db(nec_deck(DipoleArray(), {"x_wl": x_wl}, rcs=True), x_wl)
    return np.array([side_lobe_db(field, ANGLES_DEG, reach(x_wl)) - field.max(), field.max(), rcs])


def on_zhang(seeds: int) -> None:
    study, rows = zhang.build(reduced=True), []
    uniform_db = zhang_by_nec2c(np.linspace(0, 18.85, 30))[1]
    for seed in range(1, seeds + 1):
        best = study.run(seed=seed, verify=False, report=False).best
        ours = study.evaluate(best).iloc[0]
        sll, field, rcs = zhang_by_nec2c(np.ravel(best["x_wl"]))
        fitness = sll + uniform_db - field + rcs
        rows.append([ours["fitness"], fitness, sll - ours["sll_db"], rcs - ours["rcs_sll_db"]])
        print(f"seed {seed}: ours, nec2c's, and two differences", np.round(rows[-1], 2), flush=True)
    show("zhang: our fitness, median", np.median(rows, axis=0)[0])
    show("zhang: nec2c's fitness, median", np.median(rows, axis=0)[1], at_most=-10.0)
    show("zhang: largest difference in a side-lobe level", np.abs(rows)[:, 2:].max(), at_most=0.25)


def on_lu(seeds: int) -> None:
    study, runs, checks = lu_helix.build(reduced=True), [], []
    for seed in range(1, seeds + 1):
        runs.append(study.run(seed=seed, verify=True, report=False))
        checks.append(runs[-1].summary["full_wave"]["scores"]["fitness"])
        print(f"seed {seed}:", checks[-1], flush=True)
    show("lu: by the direct solver, median", np.median([check["full_wave"] for check in checks]))
    show("lu: largest difference", max(abs(check["difference"]) for check in checks), at_most=0.05)
    by_factor = lu_helix.build().run(report=False).best["x_wl"]
    layouts = {
        "uniform": np.linspace(0, 4.55, 8),
        "factor": by_factor,
        "seed 1": runs[0].best["x_wl"],
    }
    for name, x_wl in layouts.items():
        fields, x_wl = study.fields({"x_wl": x_wl}), np.ravel(x_wl)
        theirs = [
            rcs_side_lobe_db(array_deck(model, {"x_wl": x_wl}, rcs=True, angles=181), x_wl, part)
            for model, part in (
                (study.model, slice(1, 2)),
                (fields.at(polarisation="x").model, slice(1)),
            )
        ]
        show(f"lu, {name}: ours", study.scorer.measures[0](fields)[0])
        show(f"lu, {name}: nec2c", max(theirs))


if __name__ == "__main__":
    for part in sys.argv[1:2] or ("lu", "zhang"):
        {"lu": on_lu, "zhang": on_zhang}[part](int(sys.argv[2]) if sys.argv[2:] else 11)
