"""What the feed trade-offs share. In each, the study's reference design is the paper's own."""

from dataclasses import replace
from typing import Any

import pandas as pd

from forward_models.errors import InputError, check_range
from forward_models.model import Real
from objectives import Fields, at_most, sector_peak
from objectives.registry import Objective, as_objective
from synth import Result

RCS = "rcs_sector_peak_db"


def rise(objective: Objective, name: str, **settings: Any) -> Objective:
    """How far `objective` is above the paper's design, with these settings of the model changed."""

    def measure(fields: Fields) -> Real:
        changed = fields.at(**settings)
        return objective(changed) - objective(changed.regular)

    summary = f"Rise over the paper's design in: {objective.summary}"
    parameters = objective.parameters | settings
    return replace(
        objective, name=name, measure=measure, unit="dB", summary=summary, parameters=parameters
    )


def goals(from_deg: float, to_deg: float, gain_loss_db: float) -> dict[str, Any]:
    """A `Study`'s arguments: RCS in a sector, against an antenna that still works."""
    check_range("gain_loss_db", gain_loss_db)
    return {
        "objectives": [sector_peak("rcs", from_deg, to_deg), "sll_db", "realised_gain_dbi"],
        "weights": [1.0, 0.02, 1.0],  # the constraints guard the antenna, so RCS may lead
        "constraints": [
            at_most("gain_loss_db", gain_loss_db),  # at a fixed available power: realised gain
            at_most(rise(as_objective("sll_db"), "sll_rise_db"), 0.0),
        ],
        "driver": "nsga2",
    }


def winner(result: Result) -> pd.DataFrame:
    """The front's layout of lowest RCS among those that radiate no worse than the paper's."""
    if not (result.pareto["gain_loss_db"] <= 0).any():
        raise InputError("No design radiates as well as the paper's. Raise the budget.")
    return result.layout(result.best_under("gain_loss_db <= 0", objective=RCS))
