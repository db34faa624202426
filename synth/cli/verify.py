from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from synth.cli.options import AsJson, Assignments, LayoutFile, Out, Overwrite

if TYPE_CHECKING:
    from synth.analysis.verification import Verification


def command(
    path: LayoutFile,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
    assignments: Assignments = None,
) -> None:
    """Score a layout of dipoles, or of --set element=FILE, with the full-wave solver too.

    With --json, files are written only if --out is given.
    """
    import dataclasses

    from objectives.scoring import ended_by_limit
    from synth.analysis.verification import FILES, counterpart, verify
    from synth.cli import output, settings
    from synth.store.folder import claimed

    given, mesh_keys = settings.parse(assignments), ("edge_wl",)
    others = settings.LAYOUT_KEYS, settings.MAIN_LOBE_KEYS, mesh_keys
    model = settings.build_model("dipoles", given, *others)
    full_wave: Any = counterpart(model)
    if "element" not in given:  # whose mesh is refined for both models
        full_wave = dataclasses.replace(full_wave, **settings.chosen(given, mesh_keys))
    layout = settings.read_layout(path, model, given)
    main_lobe = settings.chosen(given, settings.MAIN_LOBE_KEYS)
    if not (out or as_json):
        out = output.default_folder(f"verify-{path.stem}", overwrite)
    with ExitStack() as stack:
        if out:
            stack.enter_context(claimed(out, FILES, overwrite=overwrite, resumable=False))
        stack.enter_context(output.solver_progress())
        verification = verify(layout, model, out, full_wave=full_wave, **main_lobe)
    if as_json:
        limited = ended_by_limit(verification.fields)
        output.print_json(verification.scores | {"main_lobe_ended_by_limit": limited})
    show(verification, table=not as_json)
    if out:
        output.say(f"The patterns are drawn in {out / FILES[-1]}")


def show(verification: "Verification", table: bool = True) -> None:
    from synth.cli import output

    if table:
        output.print_table(verification.table)
    if verification.warning:
        output.say(f"Warning: {verification.warning}")
