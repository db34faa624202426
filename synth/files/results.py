"""Our own CSV files: exact on the way back, and safe to open in a spreadsheet."""

import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from forward_models.errors import InputError
from synth.files.storage import PathLike, reading, write_text

if TYPE_CHECKING:
    import pandas as pd

# Text that a spreadsheet would run, after any apostrophes: guarding those too can be undone.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"'*[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def csv_text(frame: "pd.DataFrame") -> str:
    """Full precision, no index. Text that would be a formula gains a leading apostrophe."""
    guarded = frame.rename(columns=_guard)
    for column, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufc":
            cells = frame.iloc[:, column].to_numpy(dtype=object)
            guarded.isetitem(column, np.frompyfunc(_guard, 1, 1)(cells))
    # Only the characters of the line end get a cell quoted, and a bare "\r" would start a row.
    parts = guarded.to_csv(index=False, lineterminator="\r\n").split('"')
    parts[::2] = [unquoted.replace("\r\n", "\n") for unquoted in parts[::2]]
    return '"'.join(parts)


def write_csv(path: PathLike, frame: "pd.DataFrame") -> None:
    write_text(path, csv_text(frame))


def read_csv(path: PathLike) -> "pd.DataFrame":
    """Undo `write_csv`. Only an empty cell is missing: a driver may well be named "NA"."""
    import pandas as pd

    # Older releases are fast by default, and may miss the last digit.
    exact = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0")) else {}
    with reading(path) as data:
        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                keep_default_na=False,
                na_values=[""],
                skip_blank_lines=False,
                low_memory=False,
                **exact,
            )
        except (pd.errors.ParserError, pd.errors.EmptyDataError, UnicodeDecodeError) as error:
            raise InputError(f"This is not a table of results: {error}".strip()) from error
        if not isinstance(frame.index, pd.RangeIndex):
            raise InputError("This is not a table of results: its rows outrun its header.")
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(_unguard)
    return frame.rename(columns=_unguard)


def read_saved(path: PathLike, numbers: Iterable[str]) -> "pd.DataFrame":
    """A table of a run or a comparison, which a spreadsheet may since have saved in its own way."""
    try:
        frame = read_csv(path).dropna(how="all").reset_index(drop=True)
        for name in numbers:
            if name not in frame:
                raise InputError(f"{path} has no column {name}.")
            if len(frame) and (frame[name].dtype.kind not in "if" or frame[name].isna().any()):
                raise InputError(f"{path} has a cell in {name} that is not a number.")
    except InputError as error:
        raise InputError(f"{error} If it was changed, --resume writes it again.") from None
    return frame


def _is_formula(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def _guard(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _is_formula(cell) else cell


def _unguard(cell: object) -> object:
    return cell.removeprefix("'") if isinstance(cell, str) and _is_formula(cell) else cell
