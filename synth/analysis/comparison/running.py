"""Runs a comparison: checks it, spreads its runs, and keeps each one as it finishes."""

import json
import shlex
import shutil
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numba.core.event import install_listener

from forward_models._numerics.threads import one_thread
from forward_models.errors import InputError, check_choice, check_count, check_range
from synth.analysis.comparison.entrants import Drivers, Entrant, as_entrants, run_folder
from synth.analysis.comparison.outcome import (
    FILES,
    MANIFEST,
    Comparison,
    read_manifest,
    write_comparison,
    write_manifest,
)
from synth.analysis.comparison.stopwatch import Stopwatch
from synth.analysis.comparison.tables import Runs, tabulate
from synth.drivers.registry import driver_names
from synth.files import write_text
from synth.run.result import Result, load
from synth.run.runner import JOURNAL, check_options
from synth.run.workers import as_finished, connected, one_blas_thread
from synth.store.folder import claimed
from synth.store.journal import FORMAT
from synth.store.settings import describe, refuse_changes, versions
from synth.study import Study, before_run

_SEEDS = 11
_ALPHA = 0.05
_FINISHED, _LAPS = "finished.json", "seconds.txt"


def compare(
    study: Study,
    drivers: Drivers | None = None,
    seeds: int | None = None,
    budget: int | None = None,
    out: str | Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    scheduler: Any = None,
    *,
    alpha: float | None = None,
    reference_point: Mapping[str, float] | None = None,
    progress: Callable[[int, int], None] | None = None,
    report: bool = True,
) -> Comparison:
    """Run each driver with seeds 1 to `seeds` at an equal budget, a run a core, and rank them.

    A driver is a name, a function, or a pair such as `("pso", {"topology": "ring"})`; a mapping
    gives them labels. The defaults are every driver, 11 seeds and the study's budget; on a resume,
    they are what the folder holds. More drivers, more seeds or a larger budget extend it.
    `alpha` is the level of significance, 0.05 by default. `reference_point` fixes the hypervolume's
    worst corner, by objective. `progress` is told the runs finished and their total.
    """
    if not isinstance(study, Study):
        raise InputError(f"compare needs a Study first, but got {study!r}.")
    if hook := before_run.get():
        hook(study, None, budget, drivers=drivers, seeds=seeds, out=out)

    def plan() -> tuple[list[Entrant], dict[str, Any], dict[str, Any]]:
        held = resume and out is not None and (Path(out) / MANIFEST).exists()
        stored = read_manifest(Path(out)) if out is not None and held else {}
        given = {"seeds": seeds, "budget": budget, "alpha": alpha, "fixed_point": reference_point}
        entrants, manifest = _plan(study, drivers, given, stored)
        if stored:
            _check_resume(stored, manifest, out)
        return entrants, manifest, stored

    plan()  # refuse bad input before touching the folder; what it holds is read again under lock
    with connected(scheduler) as client, claimed(out, FILES, resume, overwrite) as folder:
        entrants, manifest, stored = plan()
        if stored and stored["budget"] < manifest["budget"]:
            _drop_polished(folder, entrants, stored["seeds"])
        write_manifest(folder, manifest)
        kept = None if out is None else folder.resolve()
        results = _run_all(study, entrants, manifest, kept, client, progress)
        tables, facts = tabulate(
            results, manifest["budget"], manifest["alpha"], manifest["fixed_point"]
        )
        first = next(iter(results.values())).summary
        summary = manifest | facts | {"finished": True, "published": first["published"]}
        comparison = Comparison(**tables, summary=summary, _results=results)
        if out is None:
            return comparison
        write_comparison(comparison, folder, report)
        return replace(comparison, folder=folder)


def _plan(
    study: Study, drivers: Drivers | None, given: dict[str, Any], stored: dict[str, Any]
) -> tuple[list[Entrant], dict[str, Any]]:
    """The entrants and the manifest: as given, else as stored, else the defaults."""
    defaults: dict[str, Any]
    defaults = {"seeds": _SEEDS, "budget": study.budget, "alpha": _ALPHA, "fixed_point": {}}
    seeds, budget, alpha, point = (
        (stored or defaults)[name] if given[name] is None else given[name] for name in defaults
    )
    check_count("seeds", seeds)
    check_count("budget", budget)
    check_range("alpha", alpha, 1e-12, 0.5)
    if not isinstance(point, Mapping):
        raise InputError(f"reference_point maps objectives to values, but is {point!r}.")
    for name, value in point.items():
        check_choice("objective of the reference point", name, study.goal.objectives)
        check_range(f"The reference point's {name}", value)
    if taken := {"driver", "seed", "row", "pooled"} & {*study.goal.objectives}:
        raise InputError(
            f"A comparison has a column {taken.pop()}. Give the objective another name."
        )
    if drivers is None:
        earlier = stored.get("drivers", {}).items()
        drivers = {label: (e["driver"], e["options"]) for label, e in earlier} or driver_names()
    entrants = as_entrants(drivers)
    with one_blas_thread():
        for entrant in entrants:
            _start(study, entrant)
        # This also compiles the kernels once, here, for the local workers to load.
        probe = study.scorer(
            np.random.default_rng(0).random((1, study.scorer.variables.dimensions))
        )
    manifest = {
        "format": FORMAT,
        "study": study.name,
        "finished": False,
        "drivers": {entrant.label: entrant.settings() for entrant in entrants},
        "seeds": int(seeds),
        "budget": int(budget),
        "alpha": float(alpha),
        "fixed_point": describe(point),
        "settings": study.settings(),
        "goal": study.goal.to_json(),
        "probe": describe(dict(zip(study.goal.columns, probe[0], strict=True))),
        "versions": versions(),
    }
    return entrants, manifest | {"command": _command(study, entrants, manifest)}


def _start(study: Study, entrant: Entrant) -> None:
    """Takes a driver up to its first evaluation, which checks its options and loads its library."""
    options = {name: value for name, value in entrant.options.items() if name != "polish"}
    check_options(study, entrant.driver, options)


def _command(study: Study, entrants: list[Entrant], manifest: dict[str, Any]) -> str | None:
    """The command line that repeats a comparison which the command started."""
    if not study._origin:
        return None
    words = ["synth", "compare", *study._origin]
    words += ["--drivers", ",".join(entrant.spelled() for entrant in entrants)]
    for name in ("seeds", "budget", "alpha"):
        words += [f"--{name}", str(manifest[name])]
    for name, value in manifest["fixed_point"].items():
        words += ["--reference", f"{name}={value}"]
    return shlex.join(words)


def _check_resume(stored: dict[str, Any], now: dict[str, Any], folder: object) -> None:
    """Only more of the same may be asked for."""
    if missing := stored["drivers"].keys() - now["drivers"].keys():
        raise InputError(
            f"Cannot resume {folder} without its drivers {', '.join(sorted(missing))}. "
            "Name them too, or start again in another folder."
        )
    grown = {name: max(stored[name], now[name]) for name in ("seeds", "budget")}
    refuse_changes(
        stored["settings"] | grown | {"drivers": stored["drivers"]},
        now["settings"] | {name: now[name] for name in (*grown, "drivers")},
        folder,
    )
    refuse_changes({"signs": stored["goal"]["signs"]}, now["goal"], folder)
    for name, old in stored["probe"].items():  # settings cannot show that a function was edited
        old, new = float(old), float(now["probe"][name])
        if not np.isclose(old, new, rtol=1e-4, atol=1e-4, equal_nan=True):
            raise InputError(
                f"Cannot resume {folder}, since {name} has changed: a trial design scored {old:g} "
                f"and now scores {new:g}. Restore it, or start again in another folder."
            )


def _drop_polished(folder: Path, entrants: list[Entrant], seeds: int) -> None:
    """Where a polish begins depends on the budget, so such a run cannot be carried on fairly."""
    for entrant in entrants:
        for seed in range(1, seeds + 1) if entrant.options.get("polish") else ():
            shutil.rmtree(run_folder(folder, entrant.label, seed), ignore_errors=True)


def _run_all(
    study: Study,
    entrants: list[Entrant],
    manifest: dict[str, Any],
    root: Path | None,
    client: Any,
    progress: Callable[[int, int], None] | None,
) -> Runs:
    budget, seeds = manifest["budget"], range(1, manifest["seeds"] + 1)
    results: Runs = {}
    jobs = []
    for seed in seeds:  # seed by seed, so that a busy spell on the machine slows all drivers alike
        for entrant in entrants:
            if root and (earlier := _finished(run_folder(root, entrant.label, seed), budget)):
                results[entrant.label, seed] = earlier
            else:
                jobs.append((entrant, seed))
    tell, total = progress or (lambda done, total: None), len(seeds) * len(entrants)
    tell(len(results), total)
    # A cluster's workers may not see our disk, so they keep no journal here. Nor do workers know
    # a script's drivers by name, which a run would need to spell out its own command.
    work = partial(_run_one, replace(study, _origin=()), budget, None if client else root)
    with closing(as_finished(work, jobs, client)) as finished:
        for index, result in finished:
            label, seed = jobs[index][0].label, jobs[index][1]
            if root:
                folder = run_folder(root, label, seed)
                result = result.save(folder, report=False) if client else result
                mark = {"budget": budget, "seconds": result.seconds}
                write_text(folder / _FINISHED, json.dumps(mark) + "\n")
            results[label, seed] = result
            tell(len(results), total)
    return {
        (entrant.label, seed): replace(results[entrant.label, seed], study=study)
        for entrant in entrants
        for seed in seeds
    }


def _finished(folder: Path, budget: int) -> Result | None:
    """A run that needs no more work. One that cannot be read is done again."""
    try:
        mark = json.loads((folder / _FINISHED).read_bytes())
        return replace(load(folder), seconds=mark["seconds"]) if mark["budget"] == budget else None
    except (OSError, ValueError):
        return None


def _run_one(study: Study, budget: int, root: Path | None, job: tuple[Entrant, int]) -> Result:
    entrant, seed = job
    folder = root and run_folder(root, entrant.label, seed)
    resume = bool(folder and (folder / JOURNAL).exists())
    if folder and not resume:
        (folder / _LAPS).unlink(missing_ok=True)
    _start(study, entrant)  # before the clock
    stopwatch = Stopwatch(folder and folder / _LAPS)
    try:
        with one_thread(), install_listener("numba:compiler_lock", stopwatch):
            result = study.run(
                entrant.driver,
                budget=budget,
                seed=seed,
                out=folder,
                resume=resume,
                overwrite=not resume,  # a cluster leaves tables, but no journal
                progress=stopwatch,
                report=False,
                **entrant.options,
            )
    except InputError as error:
        raise InputError(f"{entrant.label}, seed {seed}: {error}") from None
    except Exception as error:
        error.add_note(f"In the run of {entrant.label} with seed {seed}.")
        raise
    stopwatch.note()
    return replace(result, study=None, seconds=stopwatch.seconds)
