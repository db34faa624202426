"""Wang et al.: antenna-mode scattering of a patch and of dipole arrays, found both ways.

The paper prints no levels, so its figures are redrawn and its statements put to the test.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.constants import speed_of_light

from forward_models.fullwave import (
    Mesh,
    Rays,
    probe_fed_patch,
    scattering_modes,
    solve,
    strip_dipole,
)
from forward_models.fullwave.solver import Solution
from forward_models.model import Real
from forward_models.pattern import field_to_db
from studies.reproduce.table import Row, as_table
from synth.cli.output import solver_progress
from synth.plots.style import new_figure, save_figure

_ANGLES_DEG = np.linspace(-90, 90, 1801)
PATCH_HZ = 3.2e9
PATCH: dict[str, Any] = {
    "patch_m": (0.057, 0.042),
    "ground_m": (0.075, 0.060),
    "height_m": 0.002,
    "probe_y_m": 0.0223 - 0.030,  # assumed to be measured along the resonant side
    "probe_radius_m": 0.00065,  # assumed: an SMA pin
}
_WAVELENGTH_M = 0.3
_DIPOLE_RADIUS_M = 0.0015  # assumed: 0.005 wavelengths, as in Zhang et al.
_RCS_LABEL = "Antenna-mode RCS (dBsm)"


def reproduce(out: Path, patch_edge_m: float = 0.006) -> pd.DataFrame:
    """Wang et al.: antenna-mode scattering of a patch and of dipole arrays."""
    with solver_progress():
        rows = [*_patch(out, patch_edge_m), *_bistatic_dipoles(out), *_monostatic_dipoles(out)]
    return as_table(rows)


def _patch(out: Path, edge_m: float) -> Iterator[Row]:
    """Fig. 2."""
    mesh = probe_fed_patch(**PATCH, edge_m=edge_m)
    solution = solve(mesh, PATCH_HZ)
    impedance = solution.impedance_ohm[0, 0]
    yield (
        "patch: resonance (GHz)",
        np.nan,
        resonance_hz(mesh, impedance) / 1e9,
        "peak of the input resistance; the paper lights it at 3.2 GHz",
    )
    yield (
        "patch: gain (dBi)",
        np.nan,
        float(solution.gain_dbi(0)),
        f"input impedance {impedance:.1f} ohm",
    )
    figure, (axes,) = new_figure()
    for load in (0, 200, 100):
        level, note = _draw_both_ways(axes, solution, Rays(0), load, f"{load} Ω")
        yield f"patch, {load} ohm: antenna-mode peak (dBsm)", np.nan, level.max(), note
    axes.set(title="Patch at 3.2 GHz, lit from broadside (Fig. 2)", ylim=(-55, -10))
    axes.legend(loc="lower center", ncols=2)
    save_figure(figure, out / "wang_patch.png")


def resonance_hz(mesh: Mesh, at_design_ohm: complex) -> float:
    """Near a parallel resonance 1/R is a parabola in frequency, so three solves place the peak."""
    ratios = 1.0, 1.01, 1.02
    others = (solve(mesh, ratio * PATCH_HZ).impedance_ohm[0, 0] for ratio in ratios[1:])
    parabola = Polynomial.fit(ratios, 1 / np.real([at_design_ohm, *others]), 2)
    return float(parabola.deriv().roots()[0]) * PATCH_HZ


def _bistatic_dipoles(out: Path) -> Iterator[Row]:
    """Fig. 4."""
    solution = _dipoles(8, 0.5)
    figure, panels = new_figure(3, sharex=True)
    for axes, incident in zip(panels, (0, 30, 45), strict=True):
        level, note = _draw_both_ways(axes, solution, Rays(incident), 0, "shorted")
        case = f"8 dipoles lit from {incident} deg"
        yield (
            f"{case}: peak angle (deg)",
            -incident if incident else np.nan,  # the text names the other two
            _ANGLES_DEG[level.argmax()],
            "the mirror angle" + ", less the pull of the element pattern" * bool(incident),
        )
        yield f"{case}: antenna-mode peak (dBsm)", np.nan, level.max(), note
        axes.set(title=f"8 dipoles, lit from {incident}° (Fig. 4)", ylim=(-40, 10))
    panels[0].legend(loc="upper right")
    save_figure(figure, out / "wang_8_dipoles.png")


def _monostatic_dipoles(out: Path) -> Iterator[Row]:
    """Fig. 5."""
    figure, (axes,) = new_figure()
    level, note = _draw_both_ways(axes, _dipoles(12, 0.4), None, 0, "shorted")
    yield "12 dipoles, monostatic: antenna-mode peak (dBsm)", np.nan, level.max(), note
    axes.set(title="12 dipoles, monostatic (Fig. 5)", ylim=(-35, 10))
    axes.legend(loc="upper right")
    save_figure(figure, out / "wang_12_dipoles.png")


def _dipoles(count: int, spacing_wl: float) -> Solution:
    dipole = strip_dipole(_WAVELENGTH_M / 2, _DIPOLE_RADIUS_M, _WAVELENGTH_M / 32)
    offsets_m = np.outer(np.arange(count) * spacing_wl * _WAVELENGTH_M, (1, 0, 0))
    return solve(Mesh.placed([dipole] * count, offsets_m), speed_of_light / _WAVELENGTH_M)


def _draw_both_ways(
    axes: Any, solution: Solution, lit: Rays | None, load_ohm: float, label: str
) -> tuple[Real, str]:
    """The antenna mode's levels, and a note of how well the two ways agree."""
    first, second = (
        scattering_modes(solution, Rays(_ANGLES_DEG), lit, load_ohm=load_ohm, method=way).antenna
        for way in ("reradiation", "open-short")
    )
    level = field_to_db(first)
    (line,) = axes.plot(_ANGLES_DEG, level, lw=1.2, label=f"{label}, reradiation")
    marks = {"color": line.get_color(), "ms": 3.5, "mfc": "none", "label": f"{label}, open/short"}
    axes.plot(_ANGLES_DEG[::30], field_to_db(second)[::30], "o", **marks)
    axes.set(xlabel="θ (deg)", ylabel=_RCS_LABEL, xlim=(-90, 90))
    axes.label_outer()
    return (
        level,
        f"the two ways differ by {abs(first - second).max() / abs(first).max():.0e} of the peak",
    )
