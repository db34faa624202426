"""The `synth` command: a file a subcommand, each importing what it needs only when it runs."""

import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

_COMMANDS = {
    "list": "listing",
    "run": "run",
    "compare": "compare",
    "pick": "pick",
    "evaluate": "evaluate",
    "verify": "verify",
    "tolerance": "tolerance",
    "pattern": "pattern",
    "export": "export",
    "reproduce": "reproduce",
}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name, _module in _COMMANDS.items():
    _command = import_module(f"synth.cli.{_module}").command
    app.command(_name, short_help=_command.__doc__.partition("\n")[0])(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"arraysynth {version('arraysynth')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Antenna-array synthesis. Start with: synth run zhang"""


def main(arguments: list[str] | None = None) -> None:
    """Bad input exits 2 with a short message, and a warning is one line."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            app(arguments, prog_name="synth")
    except ValueError as error:
        from forward_models.errors import InputError

        if not isinstance(error, InputError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def run_script(path: str) -> None:
    """For a study script's `__main__` block: `synth run` on it, with the script's own arguments."""
    main(["run", path, *sys.argv[1:]])
