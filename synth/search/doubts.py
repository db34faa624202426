"""Ways in which a study that runs well may still give a wrong design."""

from collections.abc import Iterator, Sequence

import numpy as np

from forward_models.model import Designs, as_designs
from forward_models.ports import LOADS
from objectives.beams import pointing_doubts
from objectives.validity import range_warnings
from objectives.worst_case import scan_doubts
from synth.search.scorer import Scorer

_BLIND_TO_LOADS = {"gain_loss_db", "field_db"}


def doubts(scorer: Scorer, designs: Sequence[Designs] | None = None) -> list[str]:
    """About these designs; by default, about the extremes that the variables allow."""
    populations = _extremes(scorer) if designs is None else designs
    asked = [*_unseen_loads(scorer), *scan_doubts(scorer.reference, scorer.measures)]
    if designs is not None and "phase_deg" in scorer.variables.varied:
        radiates = any("radiation" in each.needs for each in scorer.measures)
        asked += [m for each in designs if radiates for m in pointing_doubts(scorer.fields(each))]
    return [*range_warnings(scorer.model, populations, scorer.measures), *asked]


def _extremes(scorer: Scorer) -> Iterator[Designs]:
    variables, inputs = scorer.variables, scorer.model.inputs
    yield scorer.reference.designs
    yield as_designs(variables.tightest(), inputs)
    for corner in (0.0, 1.0):
        yield as_designs(variables.decode(np.full((1, variables.dimensions), corner)), inputs)


def _unseen_loads(scorer: Scorer) -> list[str]:
    names = {measure.parameters.get("of", measure.name) for measure in scorer.measures}
    provides, blind = scorer.model.provides, sorted(names & _BLIND_TO_LOADS)
    radiation_sees_loads = "available_power_w" in provides and "realised" not in provides
    guarded = radiation_sees_loads or "realised_gain_dbi" in names
    if guarded or not (blind and scorer.variables.varied & {*LOADS}):
        return []
    return [
        f"The loads vary, but {' and '.join(blind)} cannot see them, since the sources are not "
        "behind the loads. The search may then choose loads that spoil the gain. Make "
        "realised_gain_dbi an objective, or give it a lower limit as a constraint."
    ]
