"""DipoleArray(modes="auto"): its speed against the full-wave model, and its error against nec2c."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import median_seconds, show
from forward_models import DipoleArray
from forward_models._numerics.threads import one_thread
from objectives.measures import isotropic_db
from studies.zhang import build
from synth.run.workers import one_blas_thread
from tests.forward_models.nec_reference import Nec, on_the_lobes

ANGLES = np.linspace(-89, 89, 179)
LAYOUTS = 20


def speed() -> None:
    one = build()
    auto = replace(one, model=DipoleArray(modes="auto"))
    full = replace(one, model=auto.model.full_wave_model())
    points = np.random.default_rng(0).random((128, 29))
    with one_thread(), one_blas_thread():
        fast, shaped, slow, both = median_seconds(
            partial(one.scorer, points),
            partial(auto.scorer, points),
            partial(full.scorer, points[:1]),
            partial(auto.scorer.smooth, points, np.full(128, 6.0)),
        )
    show(
        "Zhang's 30 dipoles on one core: auto, times the full wave",
        slow / shaped * 128,
        at_least=100,
    )
    show("  modes=1, times auto", shaped / fast)
    show("  auto's value and gradient, over its value", both / shaped, at_most=3)


def random_line(rng: np.random.Generator) -> dict:
    return {"x_wl": np.cumsum(rng.uniform(0.3, 0.9, 8))}


def rcs_error(folder: Path, load_ohm: float, modes: int | str = "auto", **settings: float) -> float:
    errors = []
    for seed in range(LAYOUTS):
        layout = random_line(np.random.default_rng(seed)) | {"load_real_ohm": load_ohm}
        ours = DipoleArray(modes=modes, **settings).solve(layout).rcs.level_db(ANGLES)[0]
        errors.append(on_the_lobes(Nec(folder, layout, **settings).rcs_db(ANGLES), ours))
    return max(errors)


def gain_error(folder: Path, most_ohm: float, longest_wl: float | None = None) -> float:
    errors = []
    for seed in range(LAYOUTS):
        layout = random_line(rng := np.random.default_rng(seed))
        layout["load_real_ohm"], layout["load_imag_ohm"] = (
            most_ohm * rng.uniform([0, -1], 1, (8, 2)).T
        )
        if longest_wl:
            layout["length_wl"] = rng.uniform(0.3, longest_wl, 8)
        solution = DipoleArray(modes="auto").solve(layout)
        ours = solution.realised.level_db(ANGLES) - isotropic_db(solution.available_power_w)
        errors.append(abs(ours.max() - Nec(folder, layout).realised_gain_dbi(ANGLES).max()))
    return max(errors)


def accuracy(folder: Path) -> None:
    print(f"The worst of {LAYOUTS} random lines of 8, on RCS lobes within 20 dB of the highest:")
    for load in (0, 50, 200, 500, 2000):
        show(f"  {load} ohm", rcs_error(folder, load), at_most=0.5)
        show("    over a ground", rcs_error(folder, load, ground_wl=0.25), at_most=0.5)
        show("    modes=1", rcs_error(folder, load, modes=1))
    for ratio in (1.5, 2, 2.5, 3):
        for load in (50, 2000):
            error = rcs_error(folder, load, frequency_ratio=ratio)
            show(f"  {load} ohm at {ratio} times the frequency", error, at_most=1)
    for most in (200, 1000):
        show(
            f"Realised gain, unequal complex loads to {most} ohm",
            gain_error(folder, most),
            at_most=0.3,
        )
        show("  with lengths of 0.3 to 1.5 wavelengths", gain_error(folder, most, 1.5), at_most=0.3)


if __name__ == "__main__":
    speed()
    with TemporaryDirectory() as temporary:
        accuracy(Path(temporary))
