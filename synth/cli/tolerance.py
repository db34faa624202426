from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from synth.cli.options import AsJson, Assignments, LayoutFile, ModelName

if TYPE_CHECKING:
    from synth.analysis.tolerances import Tolerance


def command(
    path: LayoutFile,
    position_wl: Annotated[float, Option(help="RMS error of position, along each axis.")] = 0.0,
    amplitude_db: Annotated[float, Option(help="RMS error of amplitude.")] = 0.0,
    phase_deg: Annotated[float, Option(help="RMS error of phase.")] = 0.0,
    failure_rate: Annotated[float, Option(help="The chance that an element is dead.")] = 0.0,
    limit: Annotated[
        list[str] | None,
        Option(
            "--limit", metavar="LIMIT", help="Such as 'sll_db<=-17', for the yield; repeatable."
        ),
    ] = None,
    percentile: Annotated[
        list[float] | None, Option(metavar="Q", help="Repeatable. [default: 5, 50 and 95]")
    ] = None,
    trials: Annotated[int, Option(help="Arrays to build.")] = 1000,
    seed: Annotated[int, Option(help="The same seed draws the same errors.")] = 1,
    model: ModelName = None,
    study: Annotated[
        str | None, Option(help="Take the model, objectives and limits of this study.")
    ] = None,
    table: Annotated[
        Path | None, Option("--csv", metavar="FILE", help="Write every trial to a new file.")
    ] = None,
    as_json: AsJson = False,
    assignments: Assignments = None,
) -> None:
    """Percentiles and yield of a layout built with random errors."""
    from forward_models.errors import InputError
    from synth.analysis.tolerances import tolerance
    from synth.cli import output, settings
    from synth.files import write_csv

    if table and (table.exists() or not table.parent.is_dir()):
        raise InputError(f"--csv takes a new file in a folder that exists, but got {table}.")
    given = settings.parse(assignments)
    options: dict[str, Any] = {"percentiles": percentile} if percentile else {}
    subject: Any = settings.build_subject(model, study, given, path)
    if not study:
        options |= settings.chosen(given, settings.MAIN_LOBE_KEYS)
    with output.progress_bar("Trials") as update:
        found = tolerance(
            subject,
            settings.read_layout(path, subject.model if study else subject, given),
            position_wl=position_wl,
            amplitude_db=amplitude_db,
            phase_deg=phase_deg,
            failure_rate=failure_rate,
            limits=limit or None,
            trials=trials,
            seed=seed,
            progress=update,
            **options,
        )
    _report(found, as_json)
    if table:
        write_csv(table, found.trials)


def _report(found: "Tolerance", as_json: bool) -> None:
    from synth.cli import output
    from synth.store.settings import describe

    if as_json:
        tables = {name: getattr(found, name).to_dict("index") for name in ("percentiles", "yields")}
        counts = {"trials": len(found.trials), "lost": found.lost}
        output.print_json(describe(counts | tables))
    else:
        output.print_table(found.percentiles.reset_index())
        if len(found.yields):
            print()
            output.print_table(found.yields.reset_index(), digits=3)
    if found.lost:
        output.say(
            f"Warning: {found.lost} of {len(found.trials)} trials have no score, since elements "
            "collided or all failed. They count as the worst, and meet no limit."
        )
