"""What a run found: its tables, and ways to choose a design from its front."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from forward_models.errors import InputError, check_choice, check_count
from forward_models.model import Designs, Real
from objectives.registry import parse_limit
from synth.archive import Archive
from synth.files import read_csv, write_csv, write_text
from synth.goal import Goal
from synth.journal import FORMAT, check_format
from synth.settings import describe, versions

if TYPE_CHECKING:
    from synth.study import Study

_TABLES = ("best", "pareto", "history")
FILES = (
    "summary.json",
    *(f"{name}.csv" for name in _TABLES),
    "report.html",
    *(f"{name}.png" for name in ("patterns", "layout", "convergence", "front")),
)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The tables are those of the run's folder. One loaded from a folder has no `study`."""

    best: pd.DataFrame
    pareto: pd.DataFrame
    history: pd.DataFrame
    summary: dict[str, Any]
    study: "Study | None" = None
    folder: Path | None = None
    seconds: float = np.nan

    @property
    def goal(self) -> Goal:
        return Goal.from_json(self.summary["settings"]["goal"])

    @property
    def scores(self) -> dict[str, float]:
        """Of the best design: each objective, and `fitness`."""
        return self.summary["best"]

    @property
    def fitness(self) -> float:
        return self.scores["fitness"]

    def layout(self, row: int | None = None) -> pd.DataFrame:
        """A row of the front (from 0) as a layout like `best`, which it is by default."""
        if row is None:
            return self.best
        self._check_front()
        check_count("row", row, 0, len(self.pareto) - 1)
        values = self.pareto.iloc[row]
        columns = self.summary["design_columns"].items()
        return _layout(
            {name: values[_headers(name, count)].to_numpy(float) for name, count in columns}
        )

    def knee(self) -> int:
        """The row of the best compromise: the least sum of objectives, each scaled to its range."""
        self._check_front()
        objectives = self.pareto[list(self.goal.columns)].to_numpy() @ self.goal.to_minimised
        return int((objectives / np.maximum(np.ptp(objectives, axis=0), 1e-300)).sum(1).argmin())

    def best_under(self, *limits: str, objective: str | None = None) -> int:
        """The row best in `objective` (by default, fitness) of those within limits like "sll_db <= -20"."""
        self._check_front()
        goal, allowed = self.goal, np.ones(len(self.pareto), bool)
        for name, limit, sign in map(parse_limit, limits):
            check_choice("objective", name, goal.columns)
            allowed &= sign * (self.pareto[name].to_numpy() - limit) <= 0
        if not allowed.any():
            ranges = (
                f"{n} {self.pareto[n].min():.4g} to {self.pareto[n].max():.4g}"
                for n in goal.columns
            )
            raise InputError(
                f"No design meets {' and '.join(limits)}. The front spans {', '.join(ranges)}."
            )
        values = self.pareto[list(goal.columns)].to_numpy()
        merit = goal.judge(values).fitness
        if objective is not None:
            check_choice("objective", objective, goal.columns)
            merit = (values * goal.signs)[:, goal.columns.index(objective)]
        return int(np.where(allowed, merit, np.inf).argmin())

    def _check_front(self) -> None:
        if self.pareto.empty:
            raise InputError("The front is empty: no design met the constraints.")

    def save(self, folder: str | Path, report: bool = True) -> Self:
        """Write the tables and summary; with `report`, also the plots and report.html."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        for name in _TABLES:
            write_csv(folder / f"{name}.csv", getattr(self, name))
        write_text(
            folder / "summary.json", json.dumps(self.summary, indent=2, allow_nan=False) + "\n"
        )
        if report:
            from synth.report import write_run_report

            write_run_report(self, folder)
        return replace(self, folder=folder)

    def __repr__(self) -> str:
        scores = ", ".join(f"{name}={value:.4g}" for name, value in self.scores.items())
        return f"Result({scores}; {len(self.pareto)} on the front, {self.summary['evaluations']} evaluations)"

    def _repr_html_(self) -> str:
        from synth.report import run_notebook_html

        return run_notebook_html(self)


def load(folder: str | Path) -> Result:
    """A run from its folder."""
    path = Path(folder) / "summary.json"
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}. Give the folder of a run; "
            "if it was killed, finish it with --resume."
        ) from None
    check_format(summary, path)
    if "design_columns" not in summary:
        raise InputError(f"{folder} holds no single run. Give the folder of one.")
    best, pareto, history = (read_csv(path.with_name(f"{name}.csv")) for name in _TABLES)
    return Result(best, pareto, history, summary, folder=path.parent)


def collect(study: "Study", settings: dict[str, Any], archive: Archive, stop: str) -> Result:
    """The result that a journal's archive amounts to."""
    if not len(archive.history):
        raise InputError(
            f"None of the {archive.evaluations} evaluations gave finite scores. "
            f"Check that {', '.join(study.goal.columns)} can be computed for these designs."
        )
    goal, variables = study.goal, study.scorer.variables
    points, values = slice(1, 1 + variables.dimensions), slice(1 + variables.dimensions, None)

    steps = archive.history
    if steps[-1, 0] < archive.evaluations:
        steps = np.vstack([steps, [archive.evaluations, *steps[-1, 1:]]])
    scores = goal.judge(steps[:, values])
    history = pd.DataFrame(
        {"evaluations": steps[:, 0].astype(int), "fitness": scores.fitness}
        | ({"violation": scores.violation} if goal.limits else {})
        | dict(zip(goal.columns, steps[:, values].T, strict=True))
    )
    best = variables.decode(steps[-1:, points])
    front = (
        variables.decode(archive.front[:, points])
        if len(archive.front)
        else {n: c[:0] for n, c in best.items()}
    )
    gradients = ("analytic" if known else "finite differences" for known in study.scorer.analytic())
    summary = {
        "format": FORMAT,
        "study": study.name,
        "driver": settings["driver"],
        "seed": settings["seed"],
        "budget": settings["budget"],
        "evaluations": archive.evaluations,
        "failed_evaluations": archive.failed,
        "gradient_calls": archive.gradients,
        "gradients": dict(zip(goal.columns, gradients, strict=True)) if archive.gradients else None,
        "stop_reason": stop,
        "feasible": bool(scores.violation[-1] == 0),
        "best": _named(goal, steps[-1, values]),
        "reference": _scores_of(study, study.scorer.reference.designs),
        "published": _scores_of(study, study.published),
        "design_columns": {name: column.shape[1] for name, column in best.items()},
        "settings": {name: value for name, value in settings.items() if name != "format"},
        "versions": versions(),
    }
    layout = _layout({name: column[0] for name, column in best.items()})
    return Result(
        layout, _front_table(goal, archive.front[:, values], front), history, summary, study
    )


def _scores_of(study: "Study", design: Any) -> dict[str, float] | None:
    """Context for the best design. A user's objective that fails here must not cost them the run."""
    if design is None:
        return None
    try:
        values = study.scorer.score_designs(study.fields(design).designs)[0]
    except Exception:
        return None
    return _named(study.goal, values) if np.isfinite(values).all() else None


def _named(goal: Goal, values: Real) -> dict[str, float]:
    fitness = goal.judge(values[None]).fitness[0]
    return describe(dict(zip(goal.columns, values, strict=True)) | {"fitness": fitness})


def _front_table(goal: Goal, values: Real, designs: Designs) -> pd.DataFrame:
    count = len(goal.objectives)
    headers = [
        header for name, column in designs.items() for header in _headers(name, column.shape[1])
    ]
    table = np.hstack([values[:, :count], *designs.values(), values[:, count:]])
    return pd.DataFrame(table, columns=[*goal.objectives, *headers, *goal.columns[count:]])


def _headers(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{element + 1}" for element in range(count)]


def _layout(columns: dict[str, Real]) -> pd.DataFrame:
    """A row an element; a value that all share stands on every row."""
    count = max(map(len, columns.values()))
    table = {name: np.broadcast_to(column, count) for name, column in columns.items()}
    return pd.DataFrame({"element": np.arange(1, count + 1)} | table)
