"""Reductions kept on disk as plain arrays, under a digest of all that they were made from."""

import dataclasses
import hashlib
import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from forward_models.reduced.reduction import Reduction

_NAMES = [field.name for field in dataclasses.fields(Reduction)]


def folder() -> Path:
    if chosen := os.environ.get("ARRAYSYNTH_CACHE"):
        return Path(chosen).expanduser()
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(base or Path.home() / ".cache") / "arraysynth"


def digest(*parts: object) -> str:
    """Of arrays, numbers, and dataclasses and sequences of them, by content."""
    total = hashlib.sha256()
    for part in parts:
        if dataclasses.is_dataclass(part):
            values = (vars(part)[field.name] for field in dataclasses.fields(part))
            text = type(part).__name__ + digest(*values)
        elif isinstance(part, list | tuple):
            text = digest(*part)
        elif isinstance(part, np.ndarray):
            text = f"{part.shape}{part.dtype}{hashlib.sha256(part.tobytes()).hexdigest()}"
        else:
            text = str(part)
        total.update(f"{text};".encode())
    return total.hexdigest()


@cache
def _code() -> str:
    """A change to the solver or to the reduction makes every entry stale."""
    here = Path(__file__).parent
    paths = sorted([*here.glob("*.py"), *(here.parent / "fullwave").glob("*.py")])
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


def kept(key: str, make: Callable[[], Reduction]) -> Reduction:
    """The reduction stored under `key`; or, if there is none that is whole, a new one."""
    name = digest(key, _code())[:32]
    path = folder() / f"{name}.npz"
    # A damaged archive fails in many ways, and its checksums catch what would not.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        if stored["name"] == name:
            return Reduction(*(stored[each] for each in _NAMES))
    reduction = make()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            whole = Path(scratch, path.name)
            np.savez(whole, name=name, **{each: vars(reduction)[each] for each in _NAMES})
            whole.replace(path)
    except OSError as error:
        warnings.warn(
            f"The reduced model's set-up cannot be kept in {path.parent} ({error.strerror}), so "
            "each run repeats it. Set ARRAYSYNTH_CACHE to a folder that can be written.",
            stacklevel=2,
        )
    return reduction
