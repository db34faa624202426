"""Which pattern file is which port."""

import glob
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from forward_models.errors import InputError
from synth.files.patterns import ENDINGS
from synth.files.storage import PathLike


def port_files(patterns: PathLike | Iterable[PathLike]) -> list[Path]:
    """Files as they are listed, or those that a wildcard matches, in their natural order."""
    if not isinstance(patterns, str | Path):
        return [Path(each) for each in patterns]  # type: ignore[union-attr]
    given = Path(patterns).expanduser()
    if given.is_dir():
        found = [p for p in given.iterdir() if p.suffix.lower() in ENDINGS]
    else:
        # Square brackets stand for themselves, since CST puts each port's number in a pair.
        found = [Path(p) for p in glob.glob(str(given).replace("[", "[[]"))]  # noqa: PTH207
    files = sorted(filter(Path.is_file, found), key=_natural)
    if not files:
        raise InputError(f"No pattern file matches {patterns}. Give a name such as 'port_*.ffd'.")
    if len(endings := sorted({file.suffix.lower() for file in files})) > 1:
        raise InputError(
            f"{patterns} matches files of several kinds ({', '.join(endings)}). "
            f"Choose one, as in '*{endings[0]}'."
        )
    _check_numbering(files)
    return files


def _natural(path: Path) -> list[str | int]:
    """port_2 before port_10."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)]


def _check_numbering(files: list[Path]) -> None:
    """Where names differ by one number, a gap in it is a missing port."""
    keys = [_natural(file) for file in files]
    if len({len(key) for key in keys}) > 1:
        return
    varying = [column for column in zip(*keys, strict=True) if len(set(column)) > 1]
    if len(varying) != 1 or not isinstance(varying[0][0], int):
        return
    numbers = list(map(int, varying[0]))
    for at in np.flatnonzero(np.diff(numbers) != 1)[:1]:
        fault = (
            f"{numbers[at] + 1} is missing" if numbers[at + 1] > numbers[at] else "numbers repeat"
        )
        raise InputError(
            f"Port {fault}: after {files[at]} comes {files[at + 1].name}. Export each port once, "
            "or number the files without gaps."
        )
    if numbers[0] > 1:
        warnings.warn(
            f"The first pattern file is {files[0]}, which was taken as port 1. Check that none "
            "is missing before it.",
            stacklevel=4,
        )
