"""Lu et al., Figs. 5, 6 and 8: the slot and helix arrays in full wave, uniform and synthesised."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light
from scipy.interpolate import CubicSpline

from forward_models.fullwave import Mesh, Rays, helix, slotted_guide, solve
from forward_models.fullwave.elements import HELIX_WL
from forward_models.model import Real
from forward_models.pattern import power_to_db
from objectives.main_lobe import MainLobe
from studies import lu_helix
from studies.reproduce.table import Row, as_table
from synth.cli.output import solver_progress
from synth.files import write_csv
from synth.plots.style import OURS, PUBLISHED, REFERENCE, new_figure, save_figure

_SOLVED_DEG = np.linspace(-90, 90, 361)  # seven samples to the narrowest lobe
_ANGLES_DEG = np.linspace(-90, 90, 3601)
_SLOT_HZ = 9.16e9
_GUIDE: dict[str, Any] = {
    "slot_m": (0.01638, 0.00266),
    "guide_m": (0.0212, 0.00522),
    "offset_m": 0.002,  # assumed, to alternate sides
    "end_m": 0.0129,  # assumed: a short, a quarter of a guide wavelength past each outer slot
}
# All assumed: a short axial-mode helix, at a wavelength of one metre. Longer ones couple
# strongly enough at this spacing to move the grating lobes by two degrees.
_HELIX: dict[str, Any] = HELIX_WL | {"ground_m": 0.75, "edge_m": 1 / 8}
_HELIX_LOAD_OHM = 50.0


def full_wave_rows(
    out: Path, slots_x_wl: ArrayLike, helices_x_wl: ArrayLike, slot_edge_m: float = 0.0056
) -> pd.DataFrame:
    """Draw the figures into `out`. Each layout is set against its uniform array."""
    with solver_progress():
        return as_table(
            [
                *_slots(out, _with_uniform(slots_x_wl), slot_edge_m),
                *_helices(out, _with_uniform(helices_x_wl)),
            ]
        )


def reduced_rows(out: Path, factor_x_wl: ArrayLike, budget: int | None, seed: int) -> pd.DataFrame:
    """What a search on the reduced model gains. The direct solver judges every layout."""
    study = lu_helix.build(reduced=True)
    found = study.run(budget=budget, seed=seed, verify=False)
    write_csv(out / "lu_helices_reduced_best.csv", found.best)
    uniform, by_factor = _with_uniform(factor_x_wl)
    layouts = {
        "uniform": uniform,
        "by the factor": by_factor,
        "by the reduced model": found.best["x_wl"],
    }
    judge, rows = replace(study, model=study.model.full_wave_model()), []  # type: ignore[attr-defined]
    figure, every_axes = new_figure(2, sharex=True)
    for (label, x_wl), colour in zip(layouts.items(), (REFERENCE, PUBLISHED, OURS), strict=True):
        with solver_progress():
            fields = judge.fields({"x_wl": x_wl})
            level = judge.scorer.measures[0](fields)[0]
            for axes, axis in zip(every_axes, "yx", strict=True):
                pattern = fields.at(polarisation=axis).pattern("rcs")  # type: ignore[arg-type]
                axes.plot(
                    _SOLVED_DEG, pattern.level_db(_SOLVED_DEG)[0], colour, lw=1.1, label=label
                )
        claim = study.evaluate({"x_wl": x_wl})["fitness"][0]
        note = f"direct solver, VV and HH; the reduced model gives {claim:.2f}"
        rows.append((f"helices over a ground, {label}: side lobe (dB)", np.nan, level, note))
    for axes, title in zip(every_axes, ("VV", "HH"), strict=True):
        axes.set(title=f"Helices over a ground, {title}", xlabel="θ (deg)", xlim=(-90, 90))
        axes.set(ylabel="Monostatic RCS (dB re λ²)", ylim=(-15, 33))
        axes.legend(loc="upper right", ncols=3)
        axes.label_outer()
    save_figure(figure, out / "lu_helices_reduced.png")
    return as_table(rows)


def slot_levels_dbsm(x_wl: Real, edge_m: float) -> Real:
    mesh = slotted_guide(x_wl * speed_of_light / _SLOT_HZ, **_GUIDE, edge_m=edge_m)
    return _levels_dbsm(mesh, _SLOT_HZ, 0.0)


def helix_levels_db(x_wl: Real, **changes: float) -> Real:
    return _levels_dbsm(helix(**_HELIX | changes, axes_x_m=x_wl), speed_of_light, _HELIX_LOAD_OHM)


def grating_lobes_deg(uniform_wl: Real, level_db: Real) -> Iterator[tuple[float, float]]:
    """On each side, the factor's angle and that of the pattern's peak."""
    grating, first_null = _factor_sines(uniform_wl)
    for side in (-1, 1):
        # Out to the factor's second nulls, so that the window does not decide the answer.
        near = abs(np.sin(np.radians(_ANGLES_DEG)) - side * grating) < 2 * first_null
        yield side * math.degrees(math.asin(grating)), _ANGLES_DEG[near][level_db[near].argmax()]


def _levels_dbsm(mesh: Mesh, frequency_hz: float, load_ohm: float) -> Real:
    """VV, with the electric field square to the row, then HH."""
    solution = solve(mesh, frequency_hz)
    rays = Rays(_SOLVED_DEG, polarisation=[[90], [0]])
    # The power is smooth through the nulls, where its logarithm is not.
    power = CubicSpline(_SOLVED_DEG, abs(solution.scattered(rays, load_ohm=load_ohm)) ** 2, axis=1)
    return power_to_db(power(_ANGLES_DEG))


def _with_uniform(x_wl: ArrayLike) -> Real:
    x = np.sort(np.ravel(x_wl))
    return np.array([np.linspace(x[0], x[-1], len(x)), x])


def _factor_sines(uniform_wl: Real) -> tuple[float, float]:
    """Of the monostatic factor's first grating lobe, and of its first null."""
    grating = 1 / (2 * (uniform_wl[1] - uniform_wl[0]))
    return grating, grating / len(uniform_wl)


def _slots(out: Path, layouts_wl: Real, edge_m: float) -> Iterator[Row]:
    vv, hh = np.swapaxes([slot_levels_dbsm(x_wl, edge_m) for x_wl in layouts_wl], 0, 1)
    panels = {"Slots, VV (Fig. 5)": vv, "Slots, HH (Fig. 6)": hh}
    _draw(out / "lu_slots_full_wave.png", panels, "dBsm")
    yield from _lobe_rows("slots VV", layouts_wl[0], vv, "dBsm")
    change = hh[1].max() - hh[0].max()
    yield "slots HH: change of the peak (dB)", np.nan, change, "the paper finds little effect"


def _helices(out: Path, layouts_wl: Real) -> Iterator[Row]:
    vv, hh = np.swapaxes([helix_levels_db(x_wl) for x_wl in layouts_wl], 0, 1)
    panels = {"Helices, VV (Fig. 8)": vv, "Helices, HH": hh}
    _draw(out / "lu_helices_full_wave.png", panels, "dB re λ²")
    yield from _lobe_rows("helices VV", layouts_wl[0], vv, "dB")
    yield from _lobe_rows("helices HH", layouts_wl[0], hh, "dB")


def _lobe_rows(case: str, uniform_wl: Real, levels: Real, unit: str) -> Iterator[Row]:
    """`levels` holds the uniform array's pattern, then the synthesised one's."""
    for predicted, found in grating_lobes_deg(uniform_wl, levels[0]):
        note = f"the factor's is at {predicted:.2f}"
        yield f"{case}, uniform: grating lobe (deg)", np.nan, found, note
    sine, (grating, first_null) = abs(np.sin(np.radians(_ANGLES_DEG))), _factor_sines(uniform_wl)
    for name, where in (
        ("grating lobe", abs(sine - grating) < first_null),
        ("highest side lobe", sine > MainLobe.limit * first_null),
    ):
        before, after = levels[:, where].max(1)
        note = f"from {before:.1f} to {after:.1f} {unit}"
        yield f"{case}: {name} lowered by (dB)", np.nan, before - after, note


def _draw(path: Path, panels: dict[str, Real], unit: str) -> None:
    figure, every_axes = new_figure(len(panels), sharex=True)
    for axes, (title, levels) in zip(every_axes, panels.items(), strict=True):
        axes.plot(_ANGLES_DEG, levels[0], REFERENCE, lw=1.0, label="uniform")
        axes.plot(_ANGLES_DEG, levels[1], OURS, lw=1.2, label="synthesised")
        axes.set(title=title, xlabel="θ (deg)", ylabel=f"Monostatic RCS ({unit})", xlim=(-90, 90))
        axes.set_ylim(levels.max() - 45, levels.max() + 9)
        axes.legend(loc="upper right", ncols=2)
        axes.label_outer()
    save_figure(figure, path)
