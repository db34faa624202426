"""The one reader of users' tables: it finds the header, the columns and their numbers."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Real
from synth.files import grids
from synth.files.columns import Vocabulary, squash
from synth.files.grids import Row
from synth.files.numbers import parse_column, proven_marks, readings
from synth.files.storage import PathLike, decode, reading

_LABEL = re.compile(r"(name|label|note|comment|remark|description)s?|unnamed0")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\W*", re.IGNORECASE)

Guess = Callable[[list[Real]], list[str]]
"""Names the columns of a table that has no header, or returns [] if their values leave doubt."""


@dataclass(frozen=True)
class _Body:
    """One way to see a file as a table."""

    notes: list[Row]
    header: Row | None
    rows: list[Row]
    delimiter: str

    @cached_property
    def marks(self) -> frozenset[str]:
        return proven_marks({cell for row in self.rows for cell in row.cells})

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def numbers(self, column: int, name: str) -> Real:
        places = (f"Column {name} on {row.place}" for row in self.rows)
        cells = list(zip(places, self.cells(column), strict=True))
        return np.array(parse_column(cells, self.marks, ".," if self.delimiter == ";" else "."))


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, by quantity."""

    path: PathLike
    body: _Body
    header: list[str]
    columns: dict[str, int]
    units: dict[str, str | None]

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
        for row in np.flatnonzero(~np.isfinite(values)):
            if not any(np.array_equal(values[row], value, equal_nan=True) for value in allow):
                raise InputError(
                    f"Column {self.name(quantity)} on {self.place(row)} is "
                    f"{self.cells(quantity)[row] or 'empty'}. Give a finite number."
                )
        return values

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path}: {message}", stacklevel=2)


@contextmanager
def read_table(path: PathLike, vocabulary: Vocabulary, guess: Guess) -> Iterator[Table]:
    """The table in a text file or a workbook. An InputError in the block names the file."""
    with reading(path) as data:
        if grids.is_workbook(data):
            body = _choose_sheet(grids.sheet_rows(data), vocabulary)
        else:
            body = _choose_delimiter(decode(data), vocabulary)
        if not body.rows:
            raise InputError(
                f"There are no rows of numbers. Give a header such as {vocabulary.example!r}, "
                "with the values in columns below it."
            )
        header = body.header.cells if body.header else _guess_header(body, vocabulary, guess)
        _check_rows(body, len(header))
        yield _name_columns(Table(path, body, header, {}, {}), vocabulary)


def _is_data(row: Row) -> bool:
    return not row.remark and all(readings(cell) for cell in row.cells if cell)


def _find_body(rows: list[Row], delimiter: str, vocabulary: Vocabulary) -> _Body:
    # Of the rows that name a key column, the fullest is the header and the others are titles.
    # A header inside a remark, as NumPy writes it, counts only above the first row of numbers.
    data = [index for index, row in enumerate(rows) if _is_data(row)]
    start = data[0] if data else len(rows)
    ranks = {
        index: (not row.remark, len(named), -index)
        for index, row in enumerate(rows)
        if (named := vocabulary.named(row.cells)) & vocabulary.keys
        and (index < start or not row.remark)
        and (delimiter != grids.SPACES or _heads_words(row, rows[index + 1 :], named))
    }
    if ranks:
        at = max(ranks, key=ranks.__getitem__)
        header, below = rows[at], [row for row in rows[at + 1 :] if not row.remark]
        if below and (merged := _with_units(header, below[0], vocabulary)):
            header, below = merged, below[1:]
        if len([index for index in data if index < at]) > 1:
            below = [rows[start], *below, header]  # Two tables: fail on the header as a value.
        return _Body(rows[:at], header, below, delimiter)
    below = [row for row in rows[start:] if not row.remark]
    above = [row for row in rows[:start] if not row.remark]
    if above and below and _could_head(above[-1], below[0]):
        return _Body(above[:-1], above[-1], below, delimiter)
    return _Body(rows[:start], None, below, delimiter)


def _heads_words(row: Row, below: list[Row], named: set[str]) -> bool:
    """Split at spaces, a sentence such as "an 8 x 8 array" would pass for a header."""
    widths = [len(other.cells) for other in below[:50] if not other.remark]
    return 2 * len(named) > len(row.cells) or len(row.cells) in widths


def _could_head(row: Row, first: Row) -> bool:
    """A title has fewer cells than the table, and is no row of numbers with a slip in it."""
    filled = [cell for cell in row.cells if cell]
    return len(filled) > 1 or len(first.cells) == 1


def _with_units(header: Row, row: Row, vocabulary: Vocabulary) -> Row | None:
    """The header joined to the row below it, if that is a row of units."""
    if any(readings(cell) for cell in row.cells) or len(row.cells) > len(header.cells):
        return None
    units = row.cells + [""] * (len(header.cells) - len(row.cells))
    cells = [f"{name} {unit}".strip() for name, unit in zip(header.cells, units, strict=True)]
    gained = any(
        squash(unit) and vocabulary.meaning(c) for c, unit in zip(cells, units, strict=True)
    )
    return Row(header.place, cells) if gained else None


def _choose_delimiter(text: str, vocabulary: Vocabulary) -> _Body:
    def fit(body: _Body) -> tuple[bool, int, int]:
        named = vocabulary.named(body.header.cells) if body.header else set()
        if not named & vocabulary.keys:
            return False, 0, sum(map(_is_data, body.rows))
        width = len(body.header.cells) if body.header else 0
        rows = sum(len(r.cells) <= width and any(map(readings, r.cells)) for r in body.rows)
        return True, len(named), rows

    # A delimiter that the text lacks leaves each line whole: one such reading is enough.
    delimiters = [mark for mark in grids.DELIMITERS if mark == "\t" or mark in text]
    bodies = [_find_body(grids.text_rows(text, mark), mark, vocabulary) for mark in delimiters]
    return max(bodies, key=fit)


def _choose_sheet(sheets: dict[str, list[Row]], vocabulary: Vocabulary) -> _Body:
    bodies = {name: _find_body(rows, "", vocabulary) for name, rows in sheets.items()}
    filled = {name: body for name, body in bodies.items() if body.rows}
    headed = {
        name: body
        for name, body in filled.items()
        if body.header and vocabulary.named(body.header.cells) & vocabulary.keys
    }
    if len(tables := headed or filled) > 1:
        raise InputError(
            f"The sheets {', '.join(map(repr, tables))} each hold a table. Hide the others, or "
            "save the one you mean as a file of its own."
        )
    return next(iter(tables.values()), _Body([], None, [], ""))


def _guess_header(body: _Body, vocabulary: Vocabulary, guess: Guess) -> list[str]:
    width = max(len(row.cells) for row in body.rows)
    filled = [column for column in range(width) if any(body.cells(column))]
    names = guess([body.numbers(column, str(column + 1)) for column in filled])
    if not names:
        raise InputError(
            f"There is no header, and the values do not show what the {len(filled)} column(s) "
            f"hold. Add a first line that names them, such as {vocabulary.example!r}."
        )
    named = dict(zip(filled, names, strict=True))
    return [named.get(column, "") for column in range(width)]


def _check_rows(body: _Body, width: int) -> None:
    for row in body.rows:
        count = len(row.cells)
        if count > width or (count < width and body.delimiter == grids.SPACES):
            hint = "Give each column a name and each row a cell in it."
            if body.delimiter == ",":
                hint += " With decimal commas, separate the columns by semicolons."
            raise InputError(f"There are {count} cells on {row.place}, for {width} columns. {hint}")
        if _TOTAL.fullmatch(next(filter(None, row.cells))):
            raise InputError(f"There is a total on {row.place}. Delete it, or start it with #.")


def _name_columns(table: Table, vocabulary: Vocabulary) -> Table:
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
    if ignored := [
        repr(cell) if cell else f"number {n + 1}" for n, cell in others.items() if n or cell
    ]:
        table.warn(f"Ignored the unknown column(s) {', '.join(ignored)}.")
    return table
