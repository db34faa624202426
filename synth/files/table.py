"""The one reader of users' tables: the columns that a vocabulary knows, and their numbers."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from forward_models.errors import InputError
from forward_models.model import Real
from synth.files.body import Body, find_body
from synth.files.columns import Vocabulary, squash
from synth.files.grids import SPACES
from synth.files.numbers import readings
from synth.files.storage import PathLike, reading

_LABEL = re.compile(r"((source|file)?name|label|note|comment|remark|description)s?|unnamed0")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)
_TRUTHS = {
    **dict.fromkeys(("1", "true", "t", "yes", "y", "on", "wahr", "vrai"), True),
    **dict.fromkeys(("0", "false", "f", "no", "n", "off", "falsch", "faux"), False),
}

Guess = Callable[[list[Real]], list[str]]
"""Names the columns of a table that has no header, or returns [] if their values leave doubt."""


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, by quantity."""

    path: PathLike
    body: Body
    header: list[str]
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    @property
    def notes(self) -> str:
        """The titles and remarks above the header."""
        return "\n".join(" ".join(row.cells) for row in self.body.notes)

    @property
    def labels(self) -> list[str]:
        """The cells of the first column that names the rows, if there is one."""
        named = (n for n, cell in enumerate(self.header) if _LABEL.fullmatch(squash(cell)))
        return next(map(self.body.cells, named), [])

    def name(self, quantity: str) -> str:
        return repr(self.header[self.columns[quantity]])

    def place(self, row: int) -> str:
        return self.body.rows[row].place

    def cells(self, quantity: str) -> list[str]:
        return self.body.cells(self.columns[quantity])

    def numbers(self, quantity: str, allow: tuple[float, ...] = ()) -> Real:
        """Finite numbers, and any of NaN (a blank) and the infinities that `allow` lists."""
        values = self.body.numbers(self.columns[quantity], self.name(quantity))
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            if not any(np.array_equal(values[row], value, equal_nan=True) for value in allow):
                raise InputError(
                    f"Column {self.name(quantity)} on {self.place(row)} is "
                    f"{self.cells(quantity)[row] or 'empty'}. Give a finite number, or start "
                    "the line with # to leave it out."
                )
        return values

    def truths(self, quantity: str) -> NDArray[np.bool_]:
        words = [re.sub(r"[.,]0*$", "", cell.casefold()) for cell in self.cells(quantity)]
        for row, word in enumerate(words):
            if word not in _TRUTHS:
                raise InputError(
                    f"Column {self.name(quantity)} on {self.place(row)} is {word or 'empty'}. "
                    "Give 1 or 0, true or false, or yes or no."
                )
        return np.array([_TRUTHS[word] for word in words])

    def warn(self, message: str) -> None:
        """The warning is issued once the whole table has been accepted."""
        self.doubts.append(message)


@contextmanager
def read_table(path: PathLike, vocabulary: Vocabulary, guess: Guess) -> Iterator[Table]:
    """The table in a text file or a workbook. An InputError in the block names the file."""
    with reading(path) as data:
        body = find_body(data, vocabulary)
        _check_nothing_above(body)
        if not body.rows:
            raise InputError(
                f"There are no rows of numbers. Give a header such as {vocabulary.example!r}, "
                "with the values in columns below it."
            )
        header = body.header.cells if body.header else _guess_header(body, vocabulary, guess)
        table = Table(path, body, header)
        _check_rows(table)
        ignored = _name_columns(table, vocabulary)
        yield table
    if ignored:
        table.warn(f"Ignored the unknown column(s) {', '.join(ignored)}.")
    if not body.header and sum(map(bool, header)) > 1:
        table.warn(f"There is no header. Took the columns as {', '.join(table.columns)}.")
    # In a table of one column, an emptied cell is an empty row. Double spacing is not that.
    gaps = [row.gap for row in body.rows[not body.header :] if row.gap]
    if len(header) == 1 and gaps and not (len(gaps) > 1 and all(r.gap for r in body.rows[1:])):
        table.warn(
            f"Nothing is on {gaps[0]}, so {len(body.rows)} values were read. If one is missing "
            "there, put it back; if not, delete the empty row."
        )
    for doubt in table.doubts:
        warnings.warn(f"{path}: {doubt}", stacklevel=3)


def _check_nothing_above(body: Body) -> None:
    """Rows of numbers above the header are another table, or were sorted along with it."""
    if not body.header:
        return
    numbers = 0
    for row in body.notes:
        found = [bool(readings(cell)) for cell in row.cells if cell]
        if not row.remark and 2 * sum(found) > len(found):
            numbers += sum(found)
        if numbers >= min(2, len(body.header.cells)):  # One number alone may be a title.
            raise InputError(
                f"There are numbers on {row.place}, above the header on {body.header.place}. "
                "Keep one table with its header first, and start other lines with #."
            )


def _guess_header(body: Body, vocabulary: Vocabulary, guess: Guess) -> list[str]:
    width = max(len(row.cells) for row in body.rows)
    words = [
        n for n in range(width) if all(body.cells(n)) and not any(map(readings, body.cells(n)))
    ]
    labels = dict.fromkeys(words[:1], "label")
    filled = [column for column in range(width) if any(body.cells(column)) and column not in labels]
    names = guess([body.numbers(column, str(column + 1)) for column in filled])
    if not names:
        raise InputError(
            "There is no header, and the values do not show what each column holds. "
            f"Add a first line that names them, such as {vocabulary.example!r}."
        )
    named = labels | dict(zip(filled, names, strict=True))
    return [named.get(column, "") for column in range(width)]


def _check_rows(table: Table) -> None:
    width, delimiter = len(table.header), table.body.delimiter
    for row in table.body.rows:
        count = len(row.cells)
        # Between spaces, nothing shows which cell of a short row is the blank one.
        if count > width or (count < width and delimiter == SPACES):
            hint = "Give each column a name and each row a cell in it."
            if delimiter == ",":
                hint += " With decimal commas, separate the columns by semicolons."
            raise InputError(f"The header has {width} cell(s), but {row.place} has {count}. {hint}")
        if _TOTAL.fullmatch(next(filter(None, row.cells))):
            raise InputError(f"There is a total on {row.place}. Delete it, or start it with #.")


def _name_columns(table: Table, vocabulary: Vocabulary) -> list[str]:
    """Fill in the table's columns and units, and return the columns left unread."""
    others = {}
    meanings = vocabulary.meanings(table.header)
    for column, cell in enumerate(table.header):
        if meaning := meanings[column]:
            quantity, unit = meaning
            if quantity in table:
                raise InputError(
                    f"The columns {table.name(quantity)} and {cell!r} both give {quantity}. "
                    "Keep one."
                )
            table.columns[quantity], table.units[quantity] = column, unit
            _lift_unit(table, quantity, vocabulary)
        elif any(table.body.cells(column)) and not _LABEL.fullmatch(squash(cell)):
            others[column] = cell
    for cell in others.values():
        if (meant := vocabulary.resembles(cell)) and meant not in table:
            units = ", ".join(dict.fromkeys(vocabulary.quantities[meant].units.values()))
            raise InputError(
                f"Unknown column {cell!r}. If it is {meant}, name it so"
                f"{f', with one of the units {units}' if units else ''}. If not, remove it."
            )
    if not vocabulary.keys & set(table.columns):
        raise InputError(
            f"No column is named {' or '.join(sorted(vocabulary.keys))}: the header is "
            f"{', '.join(table.header)[:200]!r}. Give a header such as {vocabulary.example!r}."
        )
    # A first column with no name is the row index that pandas and R write.
    return [repr(cell) if cell else f"number {n + 1}" for n, cell in others.items() if n or cell]


def _lift_unit(table: Table, quantity: str, vocabulary: Vocabulary) -> None:
    """Take the unit off cells such as "50 mm", if all of them and the header agree on it."""
    column, known = table.columns[quantity], vocabulary.quantities[quantity].units
    rows = [row for row in table.body.rows if column < len(row.cells) and row.cells[column]]
    parts = [re.fullmatch(r"(.*\d)\s*([^\d\s.,]+)", row.cells[column]) for row in rows]
    units = {part and known.get(part[2].casefold()) for part in parts}
    if len(units) == 1 and (unit := units.pop()) and table.units[quantity] in (None, unit):
        table.units[quantity] = unit
        for row, part in zip(rows, filter(None, parts), strict=True):
            row.cells[column] = part[1]
