from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from synth.cli.options import Assignments, Budget, Out, Overwrite, Resume, Scheduler, StudyName

if TYPE_CHECKING:
    from synth.analysis.comparison import Comparison


def command(
    name: StudyName,
    drivers: Annotated[
        str | None,
        Option(metavar="A,B", help="With any options, as in pso,pso:topology=ring. [default: all]"),
    ] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Seeds 1 to N. [default: 11]")] = None,
    budget: Budget = None,
    out: Out = None,
    resume: Resume = False,
    overwrite: Overwrite = False,
    alpha: Annotated[float | None, Option(help="Level of significance. [default: 0.05]")] = None,
    reference: Annotated[
        list[str] | None,
        Option(
            metavar="OBJECTIVE=VALUE", help="Fix the hypervolume's reference point; repeatable."
        ),
    ] = None,
    scheduler: Scheduler = None,
    assignments: Assignments = None,
) -> None:
    """Compare drivers over several seeds at an equal budget."""
    from synth.analysis.comparison import compare
    from synth.analysis.comparison.outcome import MANIFEST
    from synth.cli import output, settings
    from synth.drivers.registry import driver_options, find_driver

    def option_names(driver: str) -> list[str]:
        return list(driver_options(find_driver(driver)))

    given, named = settings.parse(assignments), [] if drivers is None else _drivers(drivers)
    study = settings.build_study(
        name, given, lambda study: [key for driver, _ in named for key in option_names(driver)]
    )
    compared = [
        (driver, settings.chosen(given, option_names(driver)) | options)
        for driver, options in named
    ]
    folder = out or output.default_folder(f"{study.name}-compare", resume or overwrite)
    output.note_if_new(folder / MANIFEST, resume)
    try:
        with output.progress_bar(study.name) as update:
            comparison = compare(
                study,
                None if drivers is None else compared,
                seeds,
                budget,
                folder,
                resume,
                overwrite,
                scheduler,
                alpha=alpha,
                reference_point=settings.parse(reference) if reference else None,
                progress=update,
            )
    except KeyboardInterrupt:
        output.say(f"Interrupted. To go on, repeat the command with --resume --out {folder}")
        raise Exit(130) from None
    _report(comparison)


def _drivers(text: str) -> list[tuple[str, dict[str, Any]]]:
    from forward_models.errors import InputError
    from synth.cli import settings

    named = []
    for part in filter(str.strip, text.split(",")):
        driver, *options = part.split(":")
        try:
            named.append((driver.strip(), settings.parse(options)))
        except InputError:
            raise InputError(
                f"Cannot read the driver {part!r}. Write options like pso:topology=ring:w=0.6."
            ) from None
    return named


def _report(comparison: "Comparison") -> None:
    from synth.cli import output

    output.print_table(comparison.digest, digits=3)
    for sentence in (*comparison.verdict, *comparison.notes):
        output.say(sentence)
    output.say(f"Open {comparison.folder}/report.html")
