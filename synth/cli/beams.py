from typing import Annotated

from typer import Option

from synth.cli.options import Assignments, Budget, StudyName


def command(
    name: StudyName,
    scans: Annotated[str, Option(metavar="DEG,...", help="Each beam's angle from broadside.")],
    azimuths: Annotated[
        str | None,
        Option(
            metavar="DEG,...", help="One for all beams, or one for each. [default: the model's]"
        ),
    ] = None,
    driver: Annotated[
        str | None, Option(help="A driver from `synth list`. [default: the study's]")
    ] = None,
    seed: Annotated[
        int | None, Option(help="The same seed gives the same table. [default: 1]")
    ] = None,
    budget: Budget = None,
    assignments: Assignments = None,
) -> None:
    """Print a study's best weights for each of several beams, as CSV."""
    import sys

    from synth.analysis.beams import beam_table
    from synth.cli import settings
    from synth.files import csv_text
    from synth.run.runner import option_names

    given = settings.parse(assignments)
    study = settings.build_study(name, given, lambda study: option_names(study, driver, None))
    options = settings.chosen(given, option_names(study, driver, None))
    angles = (
        _angles("--scans", scans),
        None if azimuths is None else _angles("--azimuths", azimuths),
    )
    table = beam_table(study, *angles, driver=driver, seed=seed, budget=budget, **options)
    sys.stdout.write(csv_text(table))


def _angles(flag: str, text: str) -> list[float]:
    from forward_models.errors import InputError

    try:
        return [float(angle) for angle in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} takes degrees between commas, such as -30,0,30: not {text!r}."
        ) from None
