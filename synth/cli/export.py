from pathlib import Path
from typing import Annotated, Any

from typer import Option

from synth.cli.options import Assignments, LayoutFile


def command(
    path: LayoutFile,
    nec: Annotated[
        Path | None,
        Option(metavar="FILE", help="The NEC-2 deck for radiation; NAME_rcs beside it is for RCS."),
    ] = None,
    touchstone: Annotated[
        Path | None, Option(metavar="FILE", help="The array's port matrix, as S-parameters.")
    ] = None,
    model_name: Annotated[
        str, Option("--model", metavar="MODEL", help="dipoles, or full-wave for its port matrix.")
    ] = "dipoles",
    assignments: Assignments = None,
) -> None:
    """Write a dipole layout as NEC-2 decks, or its port matrix as a Touchstone file."""
    from forward_models.dipoles.nec import ONE_METRE_HZ, nec_deck
    from forward_models.errors import InputError, check_choice
    from synth.cli import output, settings
    from synth.files import write_text, write_touchstone

    if not (nec or touchstone):
        raise InputError("Say what to write: --nec FILE, --touchstone FILE or both.")
    check_choice("model for export", model_name, ("dipoles", "full-wave"))
    given = settings.parse(assignments)
    model: Any = settings.build_model(model_name, given, settings.LAYOUT_KEYS, ("angles",))
    layout = settings.read_layout(path, model, given)
    frequency_hz = given.get("frequency_hz", ONE_METRE_HZ)
    decks = {
        target: nec_deck(
            model,
            layout,
            rcs=rcs,
            frequency_hz=frequency_hz,
            **settings.chosen(given, ("angles",)),
        )
        for rcs, target in (_deck_paths(nec, path).items() if nec else ())
    }
    if touchstone:
        with output.solver_progress():
            matrix = model.solve(layout).impedance_ohm[0]
        solved_hz = frequency_hz * model.frequency_ratio
        written = write_touchstone(touchstone, matrix, solved_hz, model.reference_ohm)
        output.say(f"Wrote the {model_name} port matrix at {solved_hz / 1e6:g} MHz to {written}")
    for kind, (target, deck) in zip(("radiation", "RCS"), decks.items(), strict=False):
        write_text(target, deck)
        output.say(f"Wrote the {kind} deck. Run: nec2c -i {target} -o {target.stem}.out")


def _deck_paths(nec: Path, layout: Path) -> dict[bool, Path]:
    """By whether the deck is for RCS. Nobody named that file, so it replaces only our own."""
    from forward_models.dipoles.nec import SIGNATURE
    from forward_models.errors import InputError
    from synth.files.storage import reading

    nec = nec.expanduser()
    if nec.exists() and not nec.is_file():
        raise InputError(f"{nec} is not a file. Name one, such as array.nec.")
    if nec.exists() and nec.samefile(layout.expanduser()):
        raise InputError(f"{nec} is the layout itself. Give --nec another name.")
    beside = nec.with_name(f"{nec.stem}_rcs{nec.suffix}")
    if beside.exists():
        with reading(beside) as data:
            if not data.startswith(SIGNATURE.encode()):
                raise InputError("The RCS deck would replace it. Give --nec another name.")
    return {False: nec, True: beside}
