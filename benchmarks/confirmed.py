"""The studies that one current shape gets wrong, each winner scored again by nec2c.

Usage: python -m benchmarks.confirmed [SEEDS]
"""

import sys
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import show
from forward_models import DipoleArray
from objectives import at_least, score, worst_case
from studies import rcs_loads, total_rcs, yagi
from synth import FixedLayout, Load, Result, Study
from tests.forward_models.nec_reference import Nec

ROW = {"x_wl": 0.6 * np.arange(12)}


def columns(result: Result) -> dict:
    return {name: column.to_numpy() for name, column in result.best.items()}


def loaded(ratio: float, loads: tuple, gain_drop_db: float) -> Study:
    model = DipoleArray(modes="auto", frequency_ratio=ratio)
    (gain,) = score(model, ROW, ["realised_gain_dbi"]).values()
    floor = at_least("realised_gain_dbi", gain - gain_drop_db)
    return Study(
        model, [FixedLayout(ROW), *loads], ["rcs_peak_db"], constraints=[floor], budget=5000
    )


def spread(what: str, values: list[float], **target: float) -> None:
    """The median, and the seed that is worst for the target."""
    show(f"  {what}: median", np.median(values))
    if target:
        show("    worst", min(values) if "at_least" in target else max(values), **target)


def loads(folder: Path, title: str, study: Study, seeds: range) -> None:
    print(title)
    rows, ratio = [], study.model.frequency_ratio
    for seed in seeds:
        result = study.run(seed=seed, verify=False)
        nec, fields = Nec(folder, columns(result), frequency_ratio=ratio), study.fields(result.best)
        rcs_deg, gain_deg = (
            np.linspace(-1, 1, 41) * np.degrees(np.arcsin(fields.lobe_limit(kind).along))
            for kind in ("rcs", "realised")
        )
        claims = result.scores["rcs_peak_db"], result.scores["realised_gain_dbi"]
        rows.append([*claims, nec.rcs_db(rcs_deg).max(), nec.realised_gain_dbi(gain_deg).max()])
    rcs, gain, nec_rcs, nec_gain = np.transpose(rows)
    show("  rcs_peak_db at 50 ohm", result.summary["reference"]["rcs_peak_db"])
    spread("rcs_peak_db", rcs)
    spread("its distance from nec2c's", abs(rcs - nec_rcs), at_most=1)
    show("  realised_gain_dbi at 50 ohm", result.summary["reference"]["realised_gain_dbi"])
    spread("realised_gain_dbi", gain)
    spread("its distance from nec2c's", abs(gain - nec_gain), at_most=1)


def cloak(folder: Path, seeds: range) -> None:
    """With no floor on the gain, the loads cancel the echo. That null is too sharp to confirm."""
    variables = [FixedLayout(ROW), Load(12, (0, 1000), (-1000, 1000))]
    for band in ([1.0], [0.98, 1.0, 1.02]):
        print(f"Loads to 1 kohm with no floor on the gain, at {band} times the frequency")
        study = Study(DipoleArray(modes="auto"), variables, [worst_case("rcs_peak_db", band)])
        results = [study.run(budget=5000, seed=seed) for seed in seeds]
        lobe = np.linspace(-1, 1, 41) * np.degrees(study.fields().lobe_limit("rcs").along)
        claims = np.array([each.fitness for each in results])
        nec = [
            max(Nec(folder, columns(each), frequency_ratio=r).rcs_db(lobe / r).max() for r in band)
            for each in results
        ]
        spread("worst_rcs_peak_db", claims)
        spread("its distance from nec2c's", abs(claims - nec))
        spread("the run's own check, largest difference", [*map(parted, results)])


def beam(folder: Path, seeds: range) -> None:
    print("yagi")
    results = [yagi.build().run(seed=seed) for seed in seeds]
    back, front = np.transpose(
        [Nec(folder, columns(each), 0.003).realised_gain_dbi([-90, 90]) for each in results]
    )
    claims = [each.scores["realised_gain_dbi"] for each in results]
    spread("realised gain by nec2c", front, at_least=12)
    spread("its distance from our claim", abs(front - claims), at_most=1)
    spread("front-to-back by nec2c", front - back, at_least=15)
    spread("the run's own check, largest difference", [*map(parted, results)], at_most=1)


def parted(result: Result) -> float:
    return max(abs(row["difference"]) for row in result.summary["full_wave"]["scores"].values())


def total(folder: Path, seeds: range) -> None:
    print("total-rcs")
    for vary in ("positions", "feed", "both"):
        study = total_rcs.build(vary=vary)
        results = [study.run(seed=seed) for seed in seeds]
        assert all(each.summary["feasible"] for each in results)
        spread(f"worst_rcs_sll_db, varying {vary}", [each.fitness for each in results])
    show("  the same, of the reference", results[0].summary["reference"]["fitness"])
    spread("the run's own check, largest difference", [*map(parted, results)], at_most=1)
    rcs, gain = np.transpose([fed_distances(folder, study, each) for each in results])
    spread("RCS side lobe, distance from nec2c's", rcs, at_most=1)
    spread("realised gain, distance from nec2c's", gain, at_most=1)


def fed_distances(folder: Path, study: Study, result: Result) -> tuple[float, float]:
    """nec2c takes a deck for each angle here, so it is asked at our side lobes' peaks alone."""
    levels, gain = [], np.nan
    for ratio in (0.99, 1.0, 1.01):
        fields = study.fields(result.best).at(frequency_ratio=ratio)
        feed = fields.solution.scattering_matrix[0]
        nec = Nec(folder, {"x_wl": columns(result)["x_wl"]}, frequency_ratio=ratio, feed=feed)
        levels.append(
            nec.rcs_db(np.degrees(np.arcsin(fields.lobes("rcs").directions()[0][0, 1:]))).max()
        )
        if ratio == 1:
            gain = nec.realised_gain_dbi(np.linspace(10, 20, 101)).max()
    return abs(max(levels) - result.fitness), abs(gain - result.scores["realised_gain_dbi"])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    chosen = range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 5))
    with TemporaryDirectory() as temporary:
        path = Path(temporary)
        cloak(path, chosen)
        loads(path, "Loads to 200 ohm, within 0.5 dB of the gain", loaded(1, Load(12), 0.5), chosen)
        loads(path, "The same at 2.5 times the frequency", loaded(2.5, Load(12), 0.5), chosen)
        loads(path, "rcs-loads", rcs_loads.build(), chosen)
        beam(path, chosen)
        total(path, chosen)
