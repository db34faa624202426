"""The margins of the feed trade-offs at their default budgets, and what each winner pays."""

import sys
import time
from functools import partial

import numpy as np
import pandas as pd

from forward_models.pattern import field_to_db
from objectives import Fields, sector_mean
from objectives.registry import as_objective
from studies import jenn_tradeoff, sneha_tradeoff
from studies.feed_tradeoff import RCS, winner
from synth import Study

STUDIES = {
    "jenn": jenn_tradeoff.build,
    "sneha-series": sneha_tradeoff.build,
    "sneha-parallel": partial(sneha_tradeoff.build, "parallel"),
    "sneha-parallel-off-beam": partial(sneha_tradeoff.build, "parallel", from_deg=10),
    "sneha-parallel-any-vswr": partial(sneha_tradeoff.build, "parallel", vswr=100),
}


def audit(study: Study, fields: Fields) -> dict[str, float]:
    """The objectives, and then what the study does not look at."""
    rcs, sll, gain = study.scorer.measures[:3]
    mean = sector_mean("rcs", *rcs.parameters["sector_deg"])
    shifted = [fields.at(frequency_ratio=ratio) for ratio in (0.98, 1.02)]
    u, v = (axis.ravel() for axis in np.mgrid[-1:1:1201j, -1:1:201j])
    visible = np.hypot(u, v) < 1
    sky = fields.pattern("rcs").field(u[None, visible], v[None, visible])
    return {
        **{each.name: each(fields)[0] for each in (rcs, sll, gain, mean)},
        **{name: as_objective(name)(fields)[0] for name in ("beam_width_deg", "active_vswr")},
        "share of power radiated": fields.solution.radiated_power_w[0],
        "RCS peak in any direction": field_to_db(sky).max(),
        "sector peak, 2% off frequency": max(rcs(each)[0] for each in shifted),
        "gain, 2% off frequency": min(gain(each)[0] for each in shifted),
    }


def main(names: list[str]) -> None:
    for name in names:
        study, start = STUDIES[name](), time.perf_counter()
        result = study.run(report=False)
        seconds, layout = time.perf_counter() - start, winner(result)
        designs = {"paper": study.fields(), "winner": study.fields(layout)}
        table = pd.DataFrame({label: audit(study, each) for label, each in designs.items()})
        margin = table.paper[RCS] - table.winner[RCS]
        print(f"{name}: {study.budget} evaluations in {seconds:.0f} s")
        print(f"RCS {margin:.1f} dB below the paper's design (target: above 0, aim 6)")
        print(table.round(2), layout.drop(columns="element").agg(["min", "max"]).round(3), sep="\n")
        print()


if __name__ == "__main__":
    main(sys.argv[1:] or list(STUDIES))
