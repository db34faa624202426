"""Lu et al., Figs. 5, 6 and 8: the slot and helix arrays in full wave, uniform and synthesised."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light
from scipy.interpolate import CubicSpline

from forward_models.fullwave import MeshArray, Rays, helix, slotted_guide, solve
from forward_models.model import Real
from forward_models.pattern import power_to_db
from studies.reproduce.wang import Row, as_table
from synth.cli.verify import solver_progress
from synth.plots.style import OURS, REFERENCE, new_figure, save_figure

_SOLVED_DEG = np.linspace(-90, 90, 361)  # seven samples to the narrowest lobe
_ANGLES_DEG = np.linspace(-90, 90, 3601)
_SLOT_HZ = 9.16e9
_GUIDE = {
    "slot_m": (0.01638, 0.00266),
    "guide_m": (0.0212, 0.00522),
    "offset_m": 0.002,  # assumed, to alternate sides
    "end_m": 0.0129,  # assumed: a short, a quarter of a guide wavelength past each outer slot
}
# All assumed: a textbook axial-mode helix, in wavelengths, on a ground that fits the least gap.
_HELIX = {
    "radius_m": 1 / (2 * math.pi),
    "pitch_m": 0.22,
    "turns": 5,
    "wire_radius_m": 0.005,
    "feed_height_m": 0.03,
    "ground_m": 0.48,
}


def full_wave_rows(
    out: Path, slots_x_wl: ArrayLike, helices_x_wl: ArrayLike, slot_edge_m: float = 0.0056
) -> pd.DataFrame:
    """Draw the figures into `out`. Each layout is set against its equally spaced twin."""
    with solver_progress():
        return as_table(
            [
                *_slots(out, _with_twin(slots_x_wl), slot_edge_m),
                *_helices(out, _with_twin(helices_x_wl)),
            ]
        )


def _with_twin(x_wl: ArrayLike) -> Real:
    x = np.sort(np.ravel(x_wl))
    return np.array([np.linspace(x[0], x[-1], len(x)), x])


def _slots(out: Path, layouts_wl: Real, edge_m: float) -> Iterator[Row]:
    vv, hh = np.swapaxes([_guide_levels(x_wl, edge_m) for x_wl in layouts_wl], 0, 1)
    figure, panels = new_figure(2, sharex=True)
    _draw(panels[0], vv, "Slots, VV (Fig. 5)", "dBsm")
    _draw(panels[1], hh, "Slots, HH (Fig. 6)", "dBsm")
    save_figure(figure, out / "lu_slots_full_wave.png")
    yield from _lobe_rows("slots VV", layouts_wl[0], vv, "dBsm")
    change = hh[1].max() - hh[0].max()
    yield "slots HH: change of the peak (dB)", np.nan, change, "the paper finds little effect"


def _guide_levels(x_wl: Real, edge_m: float) -> list[Real]:
    """VV, with the electric field across the slots, then HH."""
    mesh = slotted_guide(x_wl * speed_of_light / _SLOT_HZ, **_GUIDE, edge_m=edge_m)  # type: ignore[arg-type]
    solution = solve(mesh, _SLOT_HZ)
    return [_refined(solution.rcs_dbsm(Rays(_SOLVED_DEG, 0, way))) for way in ("phi", "theta")]


def _helices(out: Path, layouts_wl: Real) -> Iterator[Row]:
    model = MeshArray(helix(**_HELIX, edge_m=1 / 8), speed_of_light)
    levels = np.array(
        [_refined(model.solve({"x_wl": x}).rcs.level_db(_SOLVED_DEG)[0]) for x in layouts_wl]
    )
    figure, (axes,) = new_figure()
    _draw(axes, levels, "Helices (Fig. 8)", "dB re λ²")
    save_figure(figure, out / "lu_helices_full_wave.png")
    yield from _lobe_rows("helices", layouts_wl[0], levels, "dB")


def _refined(level_db: Real) -> Real:
    """The power is smooth through the nulls, where its logarithm is not."""
    return power_to_db(CubicSpline(_SOLVED_DEG, 10 ** (level_db / 10))(_ANGLES_DEG))


def _lobe_rows(case: str, uniform_wl: Real, levels: Real, unit: str) -> Iterator[Row]:
    """`levels` holds the uniform array's pattern, then the synthesised one's."""
    sine, grating = np.sin(np.radians(_ANGLES_DEG)), 1 / (2 * (uniform_wl[1] - uniform_wl[0]))
    first_null = grating / len(uniform_wl)
    for side in (-1, 1):
        # Out to the factor's second nulls, so that the window does not decide the answer.
        near = abs(sine - side * grating) < 2 * first_null
        found = _ANGLES_DEG[near][levels[0, near].argmax()]
        predicted = side * math.degrees(math.asin(grating))
        yield f"{case}, uniform: grating lobe (deg)", predicted, found, "against the factor's"
    lobes = levels[:, abs(abs(sine) - grating) < first_null].max(1)
    yield (
        f"{case}: grating lobe lowered by (dB)",
        np.nan,
        lobes[0] - lobes[1],
        f"from {lobes[0]:.1f} to {lobes[1]:.1f} {unit}",
    )
    sides = levels[:, abs(sine) > 1.25 * first_null].max(1)
    yield (
        f"{case}: highest side lobe lowered by (dB)",
        np.nan,
        sides[0] - sides[1],
        f"from {sides[0]:.1f} to {sides[1]:.1f} {unit}; the peak is {levels[1].max():.1f}",
    )


def _draw(axes: Any, levels: Real, title: str, unit: str) -> None:
    axes.plot(_ANGLES_DEG, levels[0], REFERENCE, lw=1.0, label="uniform")
    axes.plot(_ANGLES_DEG, levels[1], OURS, lw=1.2, label="synthesised")
    axes.set(title=title, xlabel="θ (deg)", ylabel=f"Monostatic RCS ({unit})", xlim=(-90, 90))
    axes.set_ylim(levels.max() - 45, levels.max() + 5)
    axes.legend(loc="upper right", ncols=2)
    axes.label_outer()
