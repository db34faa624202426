"""Jenn and Lee: the RCS of a 50-element series feed, by their formulas and by the whole network.

The text gives the lobes' angles, but no level and no reflection coefficient: 0.2 is our choice.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from forward_models.feeds import SeriesFeed
from studies.reproduce.table import Row, as_table
from synth.analysis.sweeps import sweep
from synth.plots.style import COLOURS, OURS, PUBLISHED, new_figure, save_figure

_ANGLES_DEG = np.arange(-1800, 1801) / 20
_LOBES: dict[tuple[int, int], dict[str, float]] = {
    (0, 45): {"specular": 0, "input load": -20},
    (45, 45): {"specular": 0, "input load": 20, "Bragg": -35, "retrodirective": 45},
    (0, 90): {"specular": np.nan, "input load": np.nan},
    (45, 90): dict.fromkeys(("specular", "input load", "Bragg", "retrodirective"), np.nan),
}
"""By scan and line phase, in the order of Figs. 7 to 10: the angle that the text gives, if any."""
_A_COUPLE_OF_DB = 2.0
_AXES = {"xlim": (-90, 90), "ylim": (-30, 30), "xticks": range(-90, 91, 30)}


def reproduce(out: Path) -> pd.DataFrame:
    """Jenn and Lee: the RCS lobes of a series feed, by their formulas and exactly."""
    grid = {"scan_deg": (0, 45), "line_phase_deg": (45, 90), "method": ("paper", "trace", "exact")}
    table = sweep(SeriesFeed(), grid, angle_deg=_ANGLES_DEG)
    table = table.set_index([*grid, "angle_deg"]).sort_index()
    _draw_formulas(table, out)
    _draw_network(table, out)
    rows = [row for index, case in enumerate(_LOBES) for row in _lobes(table, case, 7 + index)]
    return as_table([*rows, _retrodirective_source(table)])


def _lobes(table: pd.DataFrame, case: tuple[int, int], number: int) -> Iterator[Row]:
    scan, line = case
    beam, period = np.sin(np.radians(scan)), 1 / SeriesFeed.spacing_wl
    expected_sine = {
        "specular": 0.0,
        "input load": beam - period * line / 360,
        "Bragg": beam - period / 2,
        "retrodirective": beam,
    }
    for name, published in _LOBES[case].items():
        near = np.abs(np.sin(np.radians(_ANGLES_DEG)) - expected_sine[name]) < 0.05
        paper, trace, exact = (
            table.rcs_db.loc[scan, line, method][near] for method in ("paper", "trace", "exact")
        )
        yield (
            f"Fig. {number}, {name} lobe: angle (deg)",
            published,
            paper.idxmax(),
            f"formulas {paper.max():.1f} dB",
        )
        yield (
            f"Fig. {number + 4}, {name} lobe: angle (deg)",
            published,
            exact.idxmax(),
            f"exact {exact.max():.1f} dB, trace {trace.max():.1f} dB",
        )
        gap = paper.max() - exact.max()
        verdict = "holds" if abs(gap) <= _A_COUPLE_OF_DB else "does not hold"
        yield (
            f"Figs. {number} and {number + 4}, {name} lobe: formulas less exact (dB)",
            np.nan,
            gap,
            f"'within a couple of dB' {verdict}",
        )


def _retrodirective_source(table: pd.DataFrame) -> Row:
    """The text puts this lobe down to the forward and backward waves."""
    at_lobe = table.loc[45, 45, "paper", 45.0]
    return (
        "Fig. 8, retrodirective lobe: self wave above forward wave (dB)",
        np.nan,
        at_lobe.rcs_self_db - at_lobe.rcs_forward_db,
        "the text credits the forward and backward waves; its eq. 10 holds the self wave too",
    )


def _draw_formulas(table: pd.DataFrame, out: Path) -> None:
    """Figs. 7 to 10, and under them the sources that they add up."""
    figure, panels = new_figure(2, 2, size=(11, 7), sharex=True, sharey=True)
    sources = ("radiators", "shifters", "self", "forward", "input_load")
    for index, (axes, case) in enumerate(zip(panels, _LOBES, strict=True)):
        curves = table.loc[(*case, "paper")]
        axes.plot(curves.rcs_db, lw=2.2, color="#c8c8c8", label="total")
        for name, colour in zip(sources, COLOURS, strict=False):
            label = "forward, backward" if name == "forward" else name.replace("_", " ")
            axes.plot(curves[f"rcs_{name}_db"], lw=0.7, color=colour, label=label)
        axes.set(title=_title(7 + index, case), **_AXES)
    _finish(figure, panels, out / "jenn_lee_figs_7_to_10.png")


def _draw_network(table: pd.DataFrame, out: Path) -> None:
    """Figs. 11 to 14, with the first-order trace."""
    figure, panels = new_figure(2, 2, size=(11, 7), sharex=True, sharey=True)
    for index, (axes, case) in enumerate(zip(panels, _LOBES, strict=True)):
        for method, colour, width in (("trace", PUBLISHED, 0.6), ("exact", OURS, 1.0)):
            axes.plot(table.rcs_db.loc[(*case, method)], lw=width, color=colour, label=method)
        axes.set(title=_title(11 + index, case), **_AXES)
    _finish(figure, panels, out / "jenn_lee_figs_11_to_14.png")


def _title(number: int, case: tuple[int, int]) -> str:
    return f"Fig. {number}: scan {case[0]}°, lines of {case[1]}°"


def _finish(figure: Figure, panels: list[Any], path: Path) -> None:
    for axes in panels:
        axes.set(xlabel="θ (deg)", ylabel="RCS (dB re 1 λ²)")
        axes.label_outer()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    save_figure(figure, path)
