"""The public interface as plain data. Run as a script at a release, it prints that release's."""

import dataclasses
import inspect
import json
from importlib import import_module
from importlib.metadata import entry_points

import typer

PACKAGES = (
    "forward_models",
    "forward_models.feeds",
    "forward_models.fullwave",
    "objectives",
    "synth",
    "synth.plots",
)
# The manual shows these, though no __all__ names them.
SHOWN = ("forward_models.compiling:kernel", "studies.zhang:PUBLISHED")


def parameters(function):
    """`name`, `name=default`, `*name` or `**name`; a keyword-only one has a colon before it."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    marks = {"KEYWORD_ONLY": ":", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    return [marks.get(p.kind.name, "") + p.name + default(p) for p in signature.parameters.values()]


def default(parameter):
    if parameter.default is parameter.empty:
        return ""
    return "=a function" if inspect.isfunction(parameter.default) else f"={parameter.default!r}"


def described(name, value):
    found = {name: parameters(value)}
    if inspect.isclass(value) and not issubclass(value, Exception):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        found |= {f"{name}.{each.name}": None for each in fields if each.name[0] != "_"}
        members = (each for each in dir(value) if each[0] != "_")
        found |= {f"{name}.{each}": parameters(getattr(value, each)) for each in members}
    return found


def interface():
    from objectives.registry import registered
    from synth.cli import app
    from synth.drivers.registry import driver_names, find_driver

    names = [f"{package}:{name}" for package in PACKAGES for name in import_module(package).__all__]
    found = {}
    for name in (*names, *SHOWN):
        module, attribute = name.split(":")
        found |= described(name, getattr(import_module(module), attribute))
    for group in ("studies", "models", "papers"):
        for entry in entry_points(group=f"arraysynth.{group}"):
            found[f"{group} {entry.name}"] = parameters(entry.load())
    found |= {f"driver {name}": parameters(find_driver(name)) for name in driver_names()}
    found |= {f"objective {name} [{o.unit}] {o.sense}": None for name, o in registered().items()}
    for name, command in typer.main.get_command(app).commands.items():
        found |= {f"synth {name} {flag}": None for each in command.params for flag in each.opts}
    return found


if __name__ == "__main__":
    rows = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in interface().items())
    print("{\n" + ",\n".join(rows) + "\n}")
