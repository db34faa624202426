from typing import Annotated

from typer import Argument

from synth.cli.options import Assignments, Out, Overwrite


def command(
    paper: Annotated[
        str | None, Argument(metavar="PAPER", help="A paper from `synth list`. [default: all]")
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    assignments: Assignments = None,
) -> None:
    """Redraw a paper's results, and tabulate them beside the published figures."""
    from synth.cli import catalogue, output, settings
    from synth.files import write_csv
    from synth.store.folder import claimed

    given = settings.parse(assignments)
    papers = {
        name: catalogue.find("paper", name)
        for name in ([paper] if paper else catalogue.installed("paper"))
    }
    settings.check_keys(given, *map(settings.keywords, papers.values()))
    out = out or output.default_folder(f"reproduce-{paper or 'all'}", overwrite)
    # Each file is replaced when it is ready, so that a bad setting costs no earlier result.
    guarded = [] if overwrite else [f"{name}.csv" for name in papers]
    with claimed(out, guarded, resumable=False) as folder:
        for name, reproduce in papers.items():
            output.say(f"Reproducing {name} into {folder}")
            table = reproduce(folder, **settings.arguments(given, settings.keywords(reproduce)))
            write_csv(folder / f"{name}.csv", table)
            output.print_table(table)
            print(flush=True)
