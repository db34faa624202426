"""Zhang et al., Figs. 2 and 3: the uniform and published layouts, and ours beside them."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from objectives import score
from studies.reproduce.table import Row, as_table
from studies.zhang import PUBLISHED, build
from synth import Study
from synth.cli.output import progress_bar
from synth.files import write_csv
from synth.plots import layout_figure, patterns_figure
from synth.plots.style import save_figure

# The paper's figures come from FEKO. Its "gain" is our field_db.
_UNIFORM = {"sll_db": -13.26, "field_db": 31.75, "rcs_sll_db": 21.01}
_OPTIMISED = {"sll_db": -18.70, "field_db": 30.46, "gain_loss_db": 1.29, "rcs_sll_db": 12.98}
_PEAK_FALL_DB = 0.75
_GRATING_LOBE_DEG = 90 - 39.83


def reproduce(out: Path, budget: int | None = None, seed: int = 1) -> pd.DataFrame:
    """Zhang et al.: 30 coupled dipoles, uniform, as published, and as we place them."""
    study = build()
    with progress_bar("zhang") as update:
        result = study.run(budget=budget, seed=seed, progress=lambda *done: update(*done[:2]))
    published = result.summary["published"]
    ours = {"our best fitness": result.best}
    if (row := better_on_all(result.pareto, published)) is not None:
        ours["ours, better on all three"] = result.layout(row)
    (out / "zhang_better.csv").unlink(missing_ok=True)
    for name, layout in zip(("zhang_best.csv", "zhang_better.csv"), ours.values(), strict=False):
        write_csv(out / name, layout)
    drawn = {"uniform": None, "published": PUBLISHED, "ours": result.best}
    save_figure(patterns_figure(study, drawn), out / "zhang_patterns.png")
    save_figure(layout_figure(study, drawn), out / "zhang_layout.png")

    rows = list(_paper_rows(study))
    for label, layout in ours.items():
        for name, value in study.evaluate(layout).iloc[0].items():
            note = f"the published layout gives {published[name]:.2f} on the same model"
            rows.append((f"{label}: {name}", np.nan, value, note))
    return as_table(rows)


def better_on_all(front: pd.DataFrame, published: dict[str, float]) -> int | None:
    """The row with the widest margin in both side-lobe levels, of those with less gain loss."""
    margin = np.minimum(*(published[name] - front[name] for name in ("sll_db", "rcs_sll_db")))
    margin = margin.where(front["gain_loss_db"] < published["gain_loss_db"], 0)
    return int(margin.idxmax()) if margin.max() > 0 else None


def _paper_rows(study: Study) -> Iterator[Row]:
    fields = study.fields()
    uniform, optimised = score(study.model, fields.designs), score(study.model, PUBLISHED)
    for label, paper, scores in (
        ("uniform", _UNIFORM, uniform),
        ("published", _OPTIMISED, optimised),
    ):
        for name, value in paper.items():
            yield f"{label} layout: {name}", value, scores[name], "the paper's is from FEKO"
    fall = uniform["rcs_peak_db"] - optimised["rcs_peak_db"]
    yield "published layout: fall in rcs_peak_db", _PEAK_FALL_DB, fall, "the paper's is from FEKO"
    lobes = fields.lobes("rcs")
    sine = lobes.directions()[0][0, 1 + lobes.level_db[0, 1:].argmax()]
    angle = abs(math.degrees(math.asin(sine)))
    yield "uniform layout: RCS grating lobe (deg)", _GRATING_LOBE_DEG, angle, "from broadside"
