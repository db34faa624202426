"""One run from start to finish: its folder, its journal, its driver, and what it leaves behind."""

import time
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from forward_models.errors import InputError, check_choice, check_count
from synth.drivers.registry import Driver, driver_options, find_driver
from synth.run.result import FILES, Result
from synth.run.summary import summarise
from synth.run.task import one_blas_thread
from synth.run.workers import connected, spread
from synth.search.definition import StudyDefinition
from synth.search.problem import BudgetSpent, Problem, Progress
from synth.search.record import SCORES
from synth.store.archive import read_archive
from synth.store.folder import claimed
from synth.store.journal import FORMAT, Journal, read_records
from synth.store.settings import describe, refuse_changed_scores, refuse_changes

JOURNAL = "journal.bin"

_POLISH_SHARE = 0.2


def execute(
    study: StudyDefinition,
    choices: dict[str, Any],
    options: dict[str, Any],
    out: str | Path | None,
    resume: bool,
    overwrite: bool,
    scheduler: Any,
    progress: Progress | None,
    report: bool,
) -> Result:
    """See `Study.run`. `choices` holds its driver, budget, seed and polish, or None for each."""
    started = time.perf_counter()
    if not (resume and out and (Path(out) / JOURNAL).exists()):
        _plan(study, choices, options, None)  # refuse bad input before touching the folder
    with (
        connected(scheduler) as client,
        claimed(out, (JOURNAL, *FILES), resume, overwrite) as folder,
        closing(Journal(folder / JOURNAL)) as journal,
        one_blas_thread(),
    ):
        driver, settings = _plan(study, choices, options, journal)
        mapper = partial(spread, scheduler=client) if client else None
        problem = Problem(
            study.scorer, study.goal, journal.append, journal.begin(settings), progress, mapper
        )

        def finish(stop: str) -> Result:
            archive = read_archive(journal.path, study.goal, problem.dimensions)
            result = summarise(study, settings, archive, stop)
            result = replace(result, seconds=time.perf_counter() - started)
            if out is None:
                return result
            return result.save(folder, report and stop not in ("interrupted", "error"))

        try:
            stop = _search(study, problem, driver, settings, journal.path)
        except BaseException as error:
            nothing_new = problem.replaying and (folder / "summary.json").exists()
            if out is not None and not nothing_new:
                with suppress(InputError):  # a full disk must not hide the cause
                    finish("interrupted" if isinstance(error, KeyboardInterrupt) else "error")
            raise
        return finish(stop)


def _plan(
    study: StudyDefinition,
    choices: dict[str, Any],
    options: dict[str, Any],
    journal: Journal | None,
) -> tuple[Driver, dict[str, Any]]:
    """The driver and the settings: as given, else as the journal has them, else the defaults."""
    stored = journal.settings if journal else None
    defaults = {"driver": study.driver, "budget": study.budget, "seed": 1, "polish": False}
    chosen: dict[str, Any] = {
        name: (stored or defaults)[name] if choices[name] is None else choices[name]
        for name in defaults
    }
    check_count("budget", chosen["budget"])
    check_count("seed", chosen["seed"], low=0)
    driver, budget = find_driver(chosen["driver"]), int(chosen["budget"])
    known = driver_options(driver)
    for name in options:
        check_choice(f"option of the driver {driver.__name__}", name, known)
    if stored and stored["driver"] == driver.__name__:
        known |= stored["options"]
    settings = {
        "format": FORMAT,
        "driver": driver.__name__,
        "options": describe(known | options),
        "seed": int(chosen["seed"]),
        "polish": bool(chosen["polish"]),
        **study.settings(),
        "goal": study.goal.to_json(),
        "budget": budget,
        "search_budget": budget - int(_POLISH_SHARE * budget * bool(chosen["polish"])),
    }
    if journal and stored:
        if stored["driver"] != settings["driver"]:
            stored = stored | {"options": {}}
        free = {"budget": max(budget, stored["budget"]), "goal": settings["goal"]}
        # Once a polish has its place, a larger budget lengthens the polish.
        settings["search_budget"] = stored["search_budget"] if stored["polish"] else budget
        free["search_budget"] = settings["search_budget"]
        refuse_changes(stored | free, settings, journal.path.parent)
        _check_first_design(study, journal.path)
    elif not journal:
        check_options(study, driver, known | options)
    return partial(driver, **known | options), settings


def check_options(study: StudyDefinition, driver: Driver, options: dict[str, Any]) -> None:
    """A driver checks its options before its first evaluation, so let it get that far."""
    with suppress(BudgetSpent):
        driver(Problem(study.scorer, study.goal), np.random.default_rng(0), **options)


def _check_first_design(study: StudyDefinition, journal: Path) -> None:
    dimensions, names = study.scorer.variables.dimensions, study.goal.columns
    for record in islice((each for each in read_records(journal) if each.kind == SCORES), 1):
        point, before = record.table[:1, :dimensions], record.table[0, dimensions:]
        refuse_changed_scores(names, before, study.scorer(point.copy())[0], journal.parent)


def _search(
    study: StudyDefinition,
    problem: Problem,
    driver: Driver,
    settings: dict[str, Any],
    journal: Path,
) -> str:
    """Returns why it stopped."""
    stop, problem.budget = "budget", settings["search_budget"]
    with suppress(BudgetSpent):
        driver(problem, np.random.default_rng(settings["seed"]))
        stop = "driver finished"
    if settings["polish"]:
        from synth.drivers.hybrid import refine

        found = read_archive(journal, study.goal, problem.dimensions, until=problem.evaluations)
        rows = np.vstack([found.history[-1:], found.front])
        starts, values = np.hsplit(rows[:, 1:], [problem.dimensions])
        stop, problem.budget = "budget", settings["budget"]
        with suppress(BudgetSpent):
            refine(
                problem,
                np.random.default_rng([settings["seed"], 1]),
                starts,
                study.goal.judge(values),
            )
    return stop
