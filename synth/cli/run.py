from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from synth.cli.options import Assignments, Budget, Out, Overwrite, Resume, Scheduler, StudyName

if TYPE_CHECKING:
    from synth.run.result import Result
    from synth.study import Study


def command(
    name: StudyName,
    driver: Annotated[
        str | None, Option(help="A driver from `synth list`. [default: the study's]")
    ] = None,
    seed: Annotated[
        int | None, Option(help="The same seed gives the same files. [default: 1]")
    ] = None,
    budget: Budget = None,
    out: Out = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    polish: Annotated[
        bool, Option("--polish", help="Spend the last fifth of the budget on gradients.")
    ] = False,
    verify: Annotated[
        bool, Option("--verify", help="Check the best design with the full-wave solver.")
    ] = False,
    scheduler: Scheduler = None,
    assignments: Assignments = None,
) -> None:
    """Run a study, and write its best design, front, plots and report."""
    from synth.cli import output, settings
    from synth.drivers.registry import driver_options, find_driver
    from synth.run.runner import JOURNAL
    from synth.store.journal import Journal

    stored = Journal(out / JOURNAL).settings if resume and out else None

    def option_names(study: "Study") -> list[str]:
        if stored and not driver:
            return list(stored["options"])
        return list(driver_options(find_driver(driver or study.driver)))

    given = settings.parse(assignments)
    study = settings.build_study(name, given, option_names)
    options = settings.chosen(given, option_names(study))
    if verify:
        from synth.run.check import full_wave_model

        full_wave_model(study.model)  # refuses another model now, not after the search
    chosen = find_driver(driver or study.driver).__name__
    folder = out or output.default_folder(
        f"{study.name}-{chosen}-{1 if seed is None else seed}", resume or overwrite
    )
    output.note_if_new(folder / JOURNAL, resume)
    try:
        with output.progress_bar(study.name) as update:
            result = study.run(
                driver,
                budget=budget,
                seed=seed,
                out=folder,
                resume=resume,
                overwrite=overwrite,
                polish=polish or None,
                scheduler=scheduler,
                progress=lambda done, total, best: update(done, total, f"fitness {best:.3f}"),
                **options,
            )
    except KeyboardInterrupt:
        output.say(
            f"Interrupted. The best so far is in {folder}. "
            f"To go on, repeat the command with --resume --out {folder}"
        )
        raise Exit(130) from None
    _report(result)
    if verify:
        _verify(study, result)


def _verify(study: "Study", result: "Result") -> None:
    from synth.analysis.verification import verify
    from synth.cli.output import solver_progress
    from synth.cli.verify import show

    layout = study.fields(result.best).designs
    with solver_progress():
        verification = verify(
            layout,
            study.model,
            result.folder,
            main_lobe_limit=study.main_lobe_limit,
            main_lobe_width_deg=study.main_lobe_width_deg,
        )
    print()
    show(verification)


def _report(result: "Result") -> None:
    import pandas as pd

    from synth.cli import output

    summary = result.summary
    designs = {name: summary[name] for name in ("reference", "published", "best") if summary[name]}
    output.print_table(pd.DataFrame(designs).T.rename_axis("design").reset_index())
    for kind in dict.fromkeys((summary["gradients"] or {}).values()):
        names = [name for name, used in summary["gradients"].items() if used == kind]
        output.say(f"Gradients of {', '.join(names)}: {kind}.")
    if failed := summary["failed_evaluations"]:
        output.say(f"Warning: {failed} designs scored NaN or infinity, and were left out.")
    if not summary["feasible"]:
        output.say(
            "Warning: no design met the constraints. best.csv is the nearest; the front is empty."
        )
    output.say(
        f"{summary['evaluations']:,} evaluations by {summary['driver']} in {result.seconds:.1f} s; "
        f"{len(result.pareto)} on the front. Open {result.folder}/report.html"
    )
