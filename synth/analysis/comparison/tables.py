"""From finished runs to the tables of a comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from forward_models.model import Real
from synth.analysis.comparison.indicators import MOST_EXACT_OBJECTIVES, Yardstick, yardstick
from synth.analysis.comparison.ranks import fewest_seeds, pairwise_tests, places, quartiles
from synth.run.result import Result
from synth.search.goal import Goal

Runs = dict[tuple[str, int], Result]
"""By label and seed; each driver's runs stand together."""

_PAIRWISE = ["measure", "first", "second", "p", "p_holm", "a12", "better"]
_POINTS_ON_A_CURVE = 100


def tabulate(
    results: Runs, budget: int, alpha: float, reference_point: Mapping[str, float]
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables by name, and what the summary should say about them."""
    goal = next(iter(results.values())).goal
    labels = list(dict.fromkeys(label for label, _ in results))
    signs = np.array(goal.signs[: len(goal.objectives)])
    fronts = {
        run: result.pareto[list(goal.objectives)].to_numpy(float) * signs
        for run, result in results.items()
    }
    scale = yardstick(
        [[fronts[run] for run in fronts if run[0] == label] for label in labels],
        signs * [reference_point.get(name, np.nan) for name in goal.objectives],
    )
    runs = _runs(results, fronts, scale, goal)
    # An infeasible run stands behind every feasible one, and a nearer miss ahead of a wider one.
    merits = {"fitness": places(runs["violation"], runs["fitness"])}
    if len(signs) > 1:
        merits["hypervolume"] = places(-runs["hypervolume"])
    ranking = _ranking(runs, merits["fitness"])
    tests = [
        {"measure": measure} | row
        for measure, merit in merits.items()
        for row in pairwise_tests(
            {label: merit[runs["driver"] == label] for label in ranking["driver"]}, alpha
        )
    ]
    tables = {
        "runs": runs,
        "ranking": ranking,
        "pairwise": pd.DataFrame(tests, columns=_PAIRWISE),
        "convergence": _convergence(results, labels, budget),
        "fronts": _fronts(fronts, scale, goal, signs),
    }

    def named(values: Real) -> dict[str, float] | None:
        known = len(scale.pooled) > 0
        return dict(zip(goal.objectives, values.tolist(), strict=True)) if known else None

    facts = {
        "reference_point": named(scale.reference * signs),
        "objective_ranges": named(scale.span),
        "pooled_hypervolume": scale.hypervolume(scale.pooled),
        "fewest_seeds": fewest_seeds(len(labels), alpha),
        "notes": _notes(runs, goal, alpha) + _mixed_versions(results),
    }
    return tables, facts


def _runs(
    results: Runs, fronts: dict[tuple[str, int], Real], scale: Yardstick, goal: Goal
) -> pd.DataFrame:
    whole, rows = scale.hypervolume(scale.pooled), []
    for (label, seed), result in results.items():
        summary, front = result.summary, fronts[label, seed]
        best = {f"best_{name}": float(result.scores[name]) for name in goal.columns}
        volume = scale.hypervolume(front)
        row = {
            "driver": label,
            "seed": seed,
            "evaluations": summary["evaluations"],
            "fitness": result.fitness if summary["feasible"] else np.inf,
            "hypervolume": volume,
            "seconds": result.seconds,
            "igd_plus": scale.igd_plus(front),
            "hypervolume_share": volume / whole if whole else 0.0,
            "front_size": len(front),
            "feasible": summary["feasible"],
            "violation": goal.judge(np.array([[*best.values()]])).violation[0],
            "failed_evaluations": summary["failed_evaluations"],
            "stop_reason": summary["stop_reason"],
        }
        rows.append(row | best)
    return pd.DataFrame(rows)


def _ranking(runs: pd.DataFrame, merit: Real) -> pd.DataFrame:
    """By median fitness; the mean rank among all runs settles a tie."""
    rows = []
    for label, own in runs.assign(place=pd.Series(merit).rank()).groupby("driver", sort=False):
        row = {"driver": label}
        for measure in ("fitness", "hypervolume", "igd_plus", "seconds"):
            q1, median, q3 = quartiles(own[measure])
            spread = q3 - q1 if np.isfinite(q3) else np.inf
            figures = {"median": median, "iqr": spread, "q1": q1, "q3": q3}
            row |= {f"{measure}_{name}": value for name, value in figures.items()}
        row |= {
            "fitness_best": own["fitness"].min(),
            "mean_rank": own["place"].mean(),
            "runs": len(own),
            "feasible_runs": int(own["feasible"].sum()),
        }
        rows.append(row)
    table = pd.DataFrame(rows)
    order = pd.Series(places(table["fitness_median"], table["mean_rank"]))
    table.insert(0, "rank", order.rank(method="min").astype(int))
    return table.sort_values("rank", kind="stable", ignore_index=True)


def _convergence(results: Runs, labels: list[str], budget: int) -> pd.DataFrame:
    """Quartiles of the best feasible fitness so far, which is infinite until there is one."""
    ends = 1, budget, _POINTS_ON_A_CURVE
    grid = np.unique(np.rint([np.geomspace(*ends), np.linspace(*ends)]).astype(int))

    def curve(history: pd.DataFrame) -> Real:
        fitness = np.where(history.get("violation", 0) > 0, np.inf, history["fitness"])
        return np.append(np.inf, fitness)[np.searchsorted(history["evaluations"], grid, "right")]

    parts = []
    for label in labels:
        curves = [curve(result.history) for run, result in results.items() if run[0] == label]
        columns = zip(("q1", "median", "q3"), quartiles(curves), strict=True)
        bands = {f"fitness_{name}": values for name, values in columns}
        parts.append(pd.DataFrame({"driver": label, "evaluations": grid} | bands))
    return pd.concat(parts, ignore_index=True)


def _fronts(
    fronts: dict[tuple[str, int], Real], scale: Yardstick, goal: Goal, signs: Real
) -> pd.DataFrame:
    pooled = set(map(tuple, scale.pooled))
    rows = [
        (label, seed, row, tuple(point) in pooled, *point * signs)
        for (label, seed), front in fronts.items()
        for row, point in enumerate(front)
    ]
    return pd.DataFrame(rows, columns=["driver", "seed", "row", "pooled", *goal.objectives])


def _notes(runs: pd.DataFrame, goal: Goal, alpha: float) -> list[str]:
    """What a reader must know before trusting the ranking."""
    notes, drivers, seeds = [], runs["driver"].nunique(), int(runs["seed"].max())
    if seeds < (needed := fewest_seeds(drivers, alpha)):
        notes.append(
            f"Too few seeds to tell drivers apart: with {seeds}, no difference among {drivers} "
            f"drivers can reach p < {alpha:g} after Holm's correction. Use at least {needed}."
        )
    several = len(goal.objectives) > 1
    remarks = {
        "found no design within the constraints, and rank last": ~runs["feasible"],
        "stopped before the budget was spent": runs["stop_reason"] != "budget",
        "left out designs that scored NaN or infinity": runs["failed_evaluations"] > 0,
        "lie wholly past the reference point and tie at no hypervolume; see igd_plus": (
            runs["feasible"] & (runs["hypervolume"] == 0) & several
        ),
    }
    for remark, marked in remarks.items():
        if counts := runs["driver"][marked].value_counts(sort=False).to_dict():
            listed = ", ".join(f"{label} {count} of {seeds}" for label, count in counts.items())
            notes.append(f"Some runs {remark} ({listed}).")
    if len(goal.objectives) > MOST_EXACT_OBJECTIVES:
        notes.append(f"With {len(goal.objectives)} objectives, hypervolumes are estimates.")
    return notes


def _mixed_versions(results: Runs) -> list[str]:
    """A resume after an upgrade, or unlike workers, may have changed a driver between its runs."""
    used = pd.DataFrame([result.summary["versions"] for result in results.values()])
    mixed = ", ".join(used.columns[used.nunique() > 1])
    return [f"The runs were made with different versions of {mixed}."] if mixed else []
