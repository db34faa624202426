"""A run's settings as plain data: what a summary shows, and what a resume must find unchanged."""

import dataclasses
import hashlib
import json
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

import numpy as np

from forward_models.errors import InputError

_LONGEST_LIST = 64
_LIBRARIES = (
    "arraysynth",
    "numpy",
    "scipy",
    "numba",
    "deap",
    "pyswarms",
    "pymoo",
    "cma",
    "clarabel",
)


def describe(value: Any) -> Any:
    """`value` as JSON holds it. A long array stands by its digest, and code by its name."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, complex):
        return str(value).strip("()")
    if isinstance(value, Mapping):
        return {str(name): describe(item) for name, item in value.items()}
    if isinstance(value, set | frozenset):
        return sorted(map(str, value))
    if isinstance(value, list | tuple | np.ndarray):
        items = [
            describe(item) for item in (value.ravel() if isinstance(value, np.ndarray) else value)
        ]
        if len(items) <= _LONGEST_LIST:
            return items
        digest = hashlib.sha256(json.dumps(items).encode()).hexdigest()
        return f"{len(items)} values, SHA-256 {digest[:16]}"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        named = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.init
        }
        return {"type": type(value).__name__} | describe(named)
    return getattr(value, "__name__", type(value).__name__)


def as_text(value: Any) -> str:
    """A value as `--set` reads it."""
    return ",".join(map(as_text, value)) if isinstance(value, list | tuple) else str(value)


def assignments(values: Mapping[str, Any], defaults: Mapping[str, Any] | None = None) -> list[str]:
    """KEY=VALUE for each value that is not its default."""
    usual = describe(defaults or {})
    return [
        f"{key}={as_text(value)}"
        for key, value in describe(values).items()
        if key not in usual or value != usual[key]
    ]


def command_line(verb: str, origin: Sequence[str], flags: Mapping[str, Any]) -> str | None:
    """The command that repeats some work; None if no command built the study, so no `origin`.

    A flag with a list is given once for each entry, and one that is true or false is a switch.
    """
    words = ["synth", verb, *origin]
    for flag, given in flags.items():
        if isinstance(given, bool):
            words += [f"--{flag}"] * given
        else:
            for value in given if isinstance(given, list) else [given]:
                words += [f"--{flag}", str(value)]
    return " ".join(map(quoted, words)) if origin else None


def quoted(word: str) -> str:
    """For a POSIX shell, cmd and PowerShell alike where that can be done; else for this system."""
    windows = sys.platform == "win32"
    if re.fullmatch(r"[\w=./:+-]+" if windows else r"[\w=./:+,@-]+", word):
        return word
    if not re.search(r"[\"$`%!\n]|\\(\\|$)", word):
        return f'"{word}"'
    if not windows:
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + 2 * end[2], word) + '"'


def refuse_changes(stored: Mapping[str, Any], current: Mapping[str, Any], folder: object) -> None:
    """A setting that `stored` lacks came with a later version, and is no change."""
    if changes := list(_changes(stored, current, "")):
        raise InputError(
            f"Cannot resume {folder}, since the settings have changed: {'; '.join(changes[:5])}. "
            "Restore them, or start again in another folder."
        )


def refuse_changed_scores(
    names: Iterable[str], before: Iterable[Any], now: Iterable[Any], folder: object
) -> None:
    """Settings cannot show that a user's function was edited, but one design's scores can."""
    for name, old, new in zip(names, map(float, before), map(float, now), strict=True):
        if not np.isclose(old, new, rtol=1e-4, atol=1e-4, equal_nan=True):
            raise InputError(
                f"Cannot resume {folder}, since {name} has changed: a design that scored {old:g} "
                f"now scores {new:g}. Restore it, or start again in another folder."
            )


def _changes(before: Any, now: Any, name: str) -> Iterator[str]:
    if (
        isinstance(before, Mapping)
        and isinstance(now, Mapping)
        and before.get("type") == now.get("type")
    ):
        for key in before:
            yield from _changes(before[key], now.get(key), f"{name}.{key}".lstrip("."))
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for index, (old, new) in enumerate(zip(before, now, strict=True)):
            yield from _changes(old, new, f"{name}[{index}]" if len(now) > 1 else name)
    elif before != now:
        old, new = (x.get("type", x) if isinstance(x, Mapping) else x for x in (before, now))
        yield f"{name} was {old} and is now {new}"


@cache
def versions() -> dict[str, str]:
    return {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
