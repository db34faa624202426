"""Lu et al.: the RCS factor of the slot and helix arrays, uniform and synthesised (Fig. 4)."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from studies import lu_helix, lu_slots
from studies.reproduce.lu_fullwave import full_wave_rows, reduced_rows
from studies.reproduce.table import Row, as_table
from synth.files import write_csv
from synth.plots import patterns_figure
from synth.plots.style import save_figure

# The paper prints neither of its layouts, and only these two figures.
_SLOT_LOBE_DEG = 42.6
_HELIX_SIDE_LOBE_DB = -6.0
_PAPER_BUDGET = 5000


def reproduce(
    out: Path, budget: int | None = None, seed: int = 1, full_wave: bool = True
) -> pd.DataFrame:
    """Lu et al.: slots and helices placed to break up the grating lobes of their RCS."""
    rows: list[Row] = []
    layouts = []
    for case, study, lobe_deg, side_lobe_db in (
        ("slots", lu_slots.build(), _SLOT_LOBE_DEG, np.nan),
        ("helices", lu_helix.build(), np.nan, _HELIX_SIDE_LOBE_DB),
    ):
        swarm = study.run("pso", budget=_PAPER_BUDGET, seed=seed)
        ours = study.run(budget=budget, seed=seed)
        layouts.append(ours.best["x_wl"])
        write_csv(out / f"lu_{case}_best.csv", ours.best)
        drawn = {"uniform": None, "the paper's PSO": swarm.best, "ours": ours.best}
        save_figure(patterns_figure(study, drawn), out / f"lu_{case}_factor.png")

        lobes = study.fields().lobes("rcs")
        highest = 1 + lobes.level_db[0, 1:].argmax()
        angle = abs(math.degrees(math.asin(lobes.directions()[0][0, highest])))
        level = f"at {lobes.level_db[0, highest]:z.2f} dB"
        bound = "" if np.isnan(side_lobe_db) else "; the paper's is a bound, from FEKO"
        rows += [
            (f"{case}, uniform factor: grating lobe (deg)", lobe_deg, angle, level),
            (
                f"{case}, the paper's PSO: side lobe (dB)",
                side_lobe_db,
                swarm.fitness,
                f"our run{bound}",
            ),
            (f"{case}, ours: side lobe (dB)", side_lobe_db, ours.fitness, f"by hybrid{bound}"),
        ]
    tables = [as_table(rows)]
    if full_wave:
        tables += [full_wave_rows(out, *layouts), reduced_rows(out, layouts[1], budget, seed)]
    return pd.concat(tables, ignore_index=True)
