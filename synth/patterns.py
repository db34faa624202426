"""One design's patterns as a table."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from forward_models.model import FREE_SPACE_OHM, Model
from forward_models.pattern import power_to_db


def pattern_columns(
    model: Model, solution: Any, angle_deg: ArrayLike, phi_deg: float = 0.0
) -> dict[str, Any]:
    """Every curve that the model gives along one cut, each (designs, angles)."""
    columns = {}
    if "rcs" in model.provides:
        columns["rcs_db"] = solution.rcs.level_db(angle_deg, phi_deg)
    if "radiation" in model.provides:
        columns["field_db"] = field_db = solution.radiation.level_db(angle_deg, phi_deg)
        for name, power in (
            ("directivity_dbi", "radiated_power_w"),
            ("realised_gain_dbi", "available_power_w"),
        ):
            if power in model.provides:
                isotropic = getattr(solution, power) * FREE_SPACE_OHM / (2 * np.pi)
                columns[name] = field_db - power_to_db(isotropic)[:, None]
    if hasattr(solution, "columns") and not phi_deg:
        columns |= {
            name: curve
            for name, curve in solution.columns(angle_deg).items()
            if name not in columns
        }
    return columns


def pattern_table(
    model: Model, solution: Any, angle_deg: ArrayLike, phi_deg: float = 0.0
) -> pd.DataFrame:
    columns = pattern_columns(model, solution, angle_deg, phi_deg)
    return pd.DataFrame(
        {"angle_deg": angle_deg} | {name: np.ravel(curve) for name, curve in columns.items()}
    )
