"""The one reader of users' tables: the columns that a vocabulary knows, and their numbers."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Real
from synth.files.body import Body, find_body
from synth.files.columns import Vocabulary, squash
from synth.files.grids import SPACES
from synth.files.numbers import readings
from synth.files.storage import PathLike, reading

_LABEL = re.compile(r"(name|label|note|comment|remark|description)s?|unnamed0")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)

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

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.columns

    @property
    def notes(self) -> str:
        """The titles and remarks above the header."""
        return "\n".join(" ".join(row.cells) for row in self.body.notes)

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

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", stacklevel=2)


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
    if not body.header and len(table.columns) > 1:
        table.warn(f"There is no header. Took the columns as {', '.join(table.columns)}.")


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
    filled = [column for column in range(width) if any(body.cells(column))]
    names = guess([body.numbers(column, str(column + 1)) for column in filled])
    if not names:
        raise InputError(
            "There is no header, and the values do not show what each column holds. "
            f"Add a first line that names them, such as {vocabulary.example!r}."
        )
    named = dict(zip(filled, names, strict=True))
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
    for column, cell in enumerate(table.header):
        if meaning := vocabulary.meaning(cell):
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
