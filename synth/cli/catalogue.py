"""Finds studies, models and papers by name through entry points, and studies in users' scripts."""

import inspect
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import replace
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from forward_models.errors import InputError, check_choice
from synth.study import Study, before_run

_GROUPS = {
    "study": "arraysynth.studies",
    "model": "arraysynth.models",
    "paper": "arraysynth.papers",
}


def installed(kind: str) -> dict[str, EntryPoint]:
    """Built-in and third-party entries of one kind: "study", "model" or "paper"."""
    return {entry.name: entry for entry in entry_points(group=_GROUPS[kind])}


def find(kind: str, name: str) -> Any:
    check_choice(kind, name, entries := installed(kind))
    return entries[name].load()


def find_study(name: str) -> Callable[..., Study]:
    """What builds a study, from its name or its script. Its keywords are the study's settings."""
    return _from_script(Path(name)) if name.endswith(".py") else find("study", name)


class _Reached(BaseException):
    """The script was about to run its study. Not an Exception, lest the script catch it."""


def _stop_at(study: Study, driver: Any, budget: int | None, **others: Any) -> None:
    if dropped := [name for name, value in others.items() if value is not None]:
        warnings.warn(
            f"The command does not take the script's own {', '.join(dropped)}. "
            "Give options for them, or run the script with python.",
            stacklevel=2,
        )
    raise _Reached(replace(study, driver=driver or study.driver, budget=budget or study.budget))


def _from_script(path: Path) -> Callable[..., Study]:
    try:
        code = compile(path.read_bytes(), path, "exec")
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.msg}.") from None
    except OSError as error:
        raise InputError(f"Cannot read the study script {path}: {error.strerror}.") from None
    script = sys.modules["__study__"] = ModuleType("__study__")
    script.__file__ = str(path)
    cloudpickle.register_pickle_by_value(script)  # workers cannot import it
    sys.path.append(str(path.resolve().parent))  # last, so that it hides no package
    token = before_run.set(_stop_at)
    try:
        with redirect_stdout(sys.stderr):
            exec(code, vars(script))
    except _Reached as reached:
        vars(script)["study"] = reached.args[0]
    finally:
        before_run.reset(token)
    if callable(build := vars(script).get("build")):
        try:
            inspect.signature(build).bind()
        except TypeError as error:
            raise InputError(f"Give each keyword of build in {path} a default: {error}.") from None
        return build
    studies = {name: value for name, value in vars(script).items() if isinstance(value, Study)}
    if "study" not in studies and len(studies) != 1:
        raise InputError(
            f"{path} must define a function `build` that returns a Study, or a Study named "
            "`study`, outside its `if __name__` block."
        )
    return lambda: studies.get("study") or next(iter(studies.values()))
