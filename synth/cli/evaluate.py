from synth.cli.options import AsJson, Assignments, LayoutFile, ModelName


def command(
    path: LayoutFile,
    as_json: AsJson = False,
    model_name: ModelName = "dipoles",
    assignments: Assignments = None,
) -> None:
    """Score a layout; by default, as half-wave dipoles."""
    import pandas as pd

    from objectives.registry import as_objective
    from objectives.scoring import ended_by_limit, score_fields, solve_layout
    from synth.cli import output, settings

    given = settings.parse(assignments)
    model = settings.build_model(model_name, given, settings.LAYOUT_KEYS, settings.MAIN_LOBE_KEYS)
    layout = settings.read_layout(path, model, given)
    with output.solver_progress():
        fields = solve_layout(model, layout, settings.main_lobe(given))
        scores = score_fields(fields)
    if fields.model is not model:
        beam = ", ".join(
            f"{name}={getattr(fields.model, name):.2f}" for name in ("scan_deg", "scan_phi_deg")
        )
        output.say(f"The layout's phases steer the beam, so it is judged at {beam}.")
    limited = ended_by_limit(fields)
    for kind in limited:
        output.say(
            f"The main lobe limit, not a minimum, ended the {kind} main lobe: it has a shoulder."
        )
    if as_json:
        output.print_json(scores | {"main_lobe_ended_by_limit": limited})
    else:
        rows = [(name, value, as_objective(name).unit) for name, value in scores.items()]
        output.print_table(pd.DataFrame(rows, columns=["quantity", "value", "unit"]))
