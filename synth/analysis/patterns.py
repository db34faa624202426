"""One design's patterns as a table."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from forward_models.model import Model, extras
from objectives.measures import isotropic_db


def pattern_columns(
    model: Model, solution: Any, angle_deg: ArrayLike, phi_deg: float = 0.0
) -> dict[str, Any]:
    """Every curve that the model gives along one cut, each (designs, angles)."""
    columns = {}
    if "rcs" in model.provides:
        columns["rcs_db"] = solution.rcs.level_db(angle_deg, phi_deg)
    if "radiation" in model.provides:
        columns["field_db"] = field_db = solution.radiation.level_db(angle_deg, phi_deg)
        if "radiated_power_w" in model.provides:
            columns["directivity_dbi"] = field_db - isotropic_db(solution.radiated_power_w)
        with suppress(AttributeError):  # a user's wrapper may pass on a `provides` that has grown
            if "realised" in model.provides:
                field_db = solution.realised.level_db(angle_deg, phi_deg)
            if "available_power_w" in model.provides:
                columns["realised_gain_dbi"] = field_db - isotropic_db(solution.available_power_w)
    if (more := extras(solution).columns) and not phi_deg:
        columns |= {name: curve for name, curve in more(angle_deg).items() if name not in columns}
    return columns


def pattern_table(
    model: Model, solution: Any, angle_deg: ArrayLike, phi_deg: float = 0.0
) -> pd.DataFrame:
    columns = pattern_columns(model, solution, angle_deg, phi_deg)
    return pd.DataFrame(
        {"angle_deg": angle_deg} | {name: np.ravel(curve) for name, curve in columns.items()}
    )
