from synth.cli.options import Assignments


def command(assignments: Assignments = None) -> None:
    """List the studies, models, objectives, drivers and papers."""
    from objectives.registry import registered
    from synth.cli import catalogue, settings
    from synth.drivers.registry import driver_names, find_driver

    def show(kind: str, name: str, text: str | None) -> None:
        first_line = (text or "").strip().partition("\n")[0]
        print(f"{kind:<10} {name:<18} {first_line}")

    settings.check_keys(settings.parse(assignments))
    for kind in ("study", "model", "paper"):
        for name, entry in catalogue.installed(kind).items():
            try:
                show(kind, name, entry.load().__doc__)
            except (
                ImportError,
                AttributeError,
            ) as error:  # one broken plug-in must not hide the rest
                show(kind, name, f"(cannot be loaded: {error})")
    for name, each in registered().items():
        show("objective", name, f"{each.summary} [{each.unit or 'ratio'}, {each.sense}]")
    for name in driver_names():
        show("driver", name, find_driver(name).__doc__)
