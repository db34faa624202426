"""Figures without pyplot, so that the user's backend and settings stay as they were."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from synth.files import write_bytes

REFERENCE, PUBLISHED, OURS = "#8c8c8c", "#d55e00", "#0072b2"
COLOURS = (OURS, PUBLISHED, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", REFERENCE)
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **subplots: Any
) -> tuple[Figure, list[Any]]:
    """A figure and its axes, as a flat list."""
    figure = Figure(
        figsize=size or (7.0 if columns == 1 else 4.4 * columns, 0.6 + 2.9 * rows),
        layout="constrained",
    )
    axes = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.grid(alpha=0.25, linewidth=0.6)
        each.set_axisbelow(True)
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save_figure(figure: Figure, path: Path) -> None:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=200)
    write_bytes(path, image.getvalue())
