"""Choose each dipole's load for the least RCS, while the array keeps most of its realised gain."""

import numpy as np

from forward_models import DipoleArray
from objectives import at_least, score
from synth import FixedLayout, Load, Study, run_script


def build(elements: int = 12, spacing_wl: float = 0.6, gain_drop_db: float = 3.0) -> Study:
    """Loads of 12 dipoles, for the least specular RCS that costs 3 dB of realised gain."""
    model, layout = DipoleArray(modes="auto"), {"x_wl": spacing_wl * np.arange(elements)}
    (gain_dbi,) = score(model, layout, ["realised_gain_dbi"]).values()
    return Study(
        model=model,
        variables=[FixedLayout(layout), Load(elements, (0, 1000), (-1000, 1000))],
        objectives=["rcs_peak_db"],
        constraints=[at_least("realised_gain_dbi", round(gain_dbi - gain_drop_db, 2))],
        budget=10_000,
        name="rcs-loads",
    )


if __name__ == "__main__":
    run_script(__file__)
