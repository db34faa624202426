from pathlib import Path
from typing import Annotated

from typer import Option

from synth.cli.options import Assignments, LayoutFile


def command(
    path: LayoutFile,
    nec: Annotated[Path, Option("--nec", metavar="FILE", help="The NEC-2 deck to write.")],
    rcs: Annotated[
        bool, Option("--rcs", help="The deck for monostatic RCS, not for radiation.")
    ] = False,
    assignments: Assignments = None,
) -> None:
    """Write a dipole layout as a NEC-2 deck."""
    from forward_models.errors import InputError
    from forward_models.nec import nec_deck
    from synth.cli import output, settings
    from synth.files import write_text

    given = settings.parse(assignments)
    model = settings.build_model("dipoles", given, settings.LAYOUT_KEYS, ("angles",))
    layout = settings.read_layout(path, model, given)
    deck = nec_deck(model, layout, rcs=rcs, **settings.chosen(given, ("angles", "frequency_hz")))  # type: ignore[arg-type]
    if nec.is_file() and nec.samefile(path):
        raise InputError(f"{nec} is the layout itself. Give --nec another name.")
    write_text(nec, deck)
    output.say(
        f"Wrote the {'RCS' if rcs else 'radiation'} deck. Run: nec2c -i {nec} -o {nec.stem}.out"
    )
