"""What a run found: its tables, and ways to choose a design from its front."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from forward_models.errors import InputError, check_choice, check_count
from forward_models.model import Real
from objectives.registry import parse_limit
from synth.files import read_saved, write_csv, write_text
from synth.search.goal import Goal
from synth.store.journal import check_format

if TYPE_CHECKING:
    from synth.study import Study

_TABLES = ("best", "pareto", "history")
_DERIVED = (
    "report.html",
    *(f"{name}.png" for name in ("patterns", "layout", "convergence", "front", "verify")),
    *("verify.csv", "verify_patterns.csv"),
)
FILES = ("summary.json", *(f"{name}.csv" for name in _TABLES), *_DERIVED)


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
        return layout_table(
            {name: values[front_headers(name, count)].to_numpy(float) for name, count in columns}
        )

    def knee(self) -> int:
        """The row of the best compromise: the least sum of objectives, each scaled to its range."""
        self._check_front()
        objectives = self.pareto[list(self.goal.columns)].to_numpy() @ self.goal.to_minimised
        return int((objectives / np.maximum(np.ptp(objectives, axis=0), 1e-300)).sum(1).argmin())

    def best_under(self, *limits: str, objective: str | None = None) -> int:
        """Of rows within limits like "sll_db <= -20", the best in `objective`, or the fittest."""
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
        path, text = folder / "summary.json", json.dumps(self.summary, indent=2, allow_nan=False)
        if path.is_file() and path.read_bytes().strip() != text.encode():
            for name in _DERIVED:  # they show a design that is no longer the best
                (folder / name).unlink(missing_ok=True)
        for name in _TABLES:
            write_csv(folder / f"{name}.csv", getattr(self, name))
        write_text(path, text + "\n")
        if report:
            from synth.report import write_run_report

            write_run_report(self, folder)
        return replace(self, folder=folder)

    def __repr__(self) -> str:
        scores = ", ".join(f"{name}={value:.4g}" for name, value in self.scores.items())
        spent = self.summary["evaluations"]
        return f"Result({scores}; {len(self.pareto)} on the front, {spent} evaluations)"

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
    scores, design = summary["settings"]["goal"]["columns"], summary["design_columns"]
    front = [header for name, count in design.items() for header in front_headers(name, count)]
    best = read_saved(path.with_name("best.csv"), ["element", *design])
    pareto = read_saved(path.with_name("pareto.csv"), [*scores, *front])
    history = read_saved(path.with_name("history.csv"), ["evaluations", "fitness", *scores])
    if len(best) != max(design.values()):
        raise InputError(f"best.csv in {folder} has lost or gained rows. --resume writes it again.")
    return Result(best, pareto, history, summary, folder=path.parent)


def front_headers(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{element + 1}" for element in range(count)]


def layout_table(columns: dict[str, Real]) -> pd.DataFrame:
    """A row an element; a value that all share stands on every row."""
    count = max(map(len, columns.values()))
    table = {name: np.broadcast_to(column, count) for name, column in columns.items()}
    return pd.DataFrame({"element": np.arange(1, count + 1)} | table)
