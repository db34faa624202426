"""Where the table lies in a file: its sheet or its delimiter, its header and its rows."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, zip_longest

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Real
from synth.files import grids
from synth.files.columns import Vocabulary, squash
from synth.files.grids import Row
from synth.files.numbers import parse_column, proven_marks, readings
from synth.files.storage import decode


@dataclass(frozen=True)
class Body:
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


def find_body(data: bytes, vocabulary: Vocabulary) -> Body:
    if grids.is_workbook(data):
        return _choose_sheet(grids.sheet_rows(data), vocabulary)
    text = decode(data)
    # A delimiter that the text lacks leaves each line whole: one such reading is enough.
    delimiters = [mark for mark in grids.DELIMITERS if mark == "\t" or mark in text]
    bodies = (_divide(grids.text_rows(text, mark), mark, vocabulary) for mark in delimiters)
    return max(bodies, key=lambda body: _fit(body, vocabulary))


def _fit(body: Body, vocabulary: Vocabulary) -> tuple[int, ...]:
    """How many columns the header names, and then how many rows suit it."""
    if not body.header or not (named := vocabulary.named(body.header.cells)):
        return 0, sum(map(_is_data, body.rows)), sum(map(_has_numbers, body.rows))
    width = len(body.header.cells)
    return len(named), sum(len(r.cells) <= width and any(map(readings, r.cells)) for r in body.rows)


def _choose_sheet(sheets: dict[str, list[Row]], vocabulary: Vocabulary) -> Body:
    bodies = {name: _divide(rows, "", vocabulary) for name, rows in sheets.items()}
    filled = {name: body for name, body in bodies.items() if body.rows}
    headed = {name: body for name, body in filled.items() if _fit(body, vocabulary)[0]}
    if len(tables := headed or filled) > 1:
        raise InputError(
            f"The sheets {', '.join(map(repr, tables))} each hold a table. Hide the others, or "
            "save the one you mean as a file of its own."
        )
    return next(iter(tables.values()), Body([], None, [], ""))


def _is_data(row: Row) -> bool:
    return not row.remark and all(readings(cell) for cell in row.cells if cell)


def _has_numbers(row: Row) -> bool:
    return not row.remark and any(map(readings, row.cells))


def _labelled_start(rows: list[Row]) -> int:
    """Where the rows begin that are like the last: numbers and words in the same columns."""
    kinds = [[bool(readings(cell)) for cell in row.cells] for row in rows]
    last = next((kinds[n] for n in reversed(range(len(rows))) if _has_numbers(rows[n])), None)
    return next((n for n, row in enumerate(rows) if kinds[n] == last and not row.remark), len(rows))


def _divide(rows: list[Row], delimiter: str, vocabulary: Vocabulary) -> Body:
    start = next((index for index, row in enumerate(rows) if _is_data(row)), len(rows))
    at = _header_index(rows, start, delimiter, vocabulary)
    if at is not None:
        header, below = rows[at], [row for row in rows[at + 1 :] if not row.remark]
        if below and (joined := _with_units(header, below[0], vocabulary)):
            header, below = joined, below[1:]
        return Body(rows[:at], header, below, delimiter)
    if start == len(rows):
        start = _labelled_start(rows)
    above, below = (
        [row for row in part if not row.remark] for part in (rows[:start], rows[start:])
    )
    if above and below and not _is_title(above[-1], below[0]):
        return Body(above[:-1], above[-1], below, delimiter)
    return Body(rows[:start], None, below, delimiter)


def _header_index(
    rows: list[Row], start: int, delimiter: str, vocabulary: Vocabulary
) -> int | None:
    """The first row that names the most columns. It may be a remark, as NumPy writes it."""
    ranks = {}
    for index, row in enumerate(rows):
        named = set() if _is_data(row) else vocabulary.named(row.cells)
        if not named or (row.remark and index > start):
            continue
        # Split at spaces, a sentence such as "an 8 x 8 array" would pass for a header.
        sentence = delimiter == grids.SPACES and 2 * len(named) <= len(row.cells)
        if sentence and (len(row.cells) != len(rows[-1].cells) or any(map(readings, row.cells))):
            continue
        ranks[index] = (not row.remark, len(named))
    for index, following in pairwise(list(ranks)):
        if following == index + 1 and ranks[following] == ranks[index]:
            del ranks[index]  # A title such as "Positions".
    return max(ranks, key=ranks.__getitem__, default=None)


def _is_title(row: Row, first: Row) -> bool:
    """Rather than an unknown header, or the first row of numbers with a slip in it."""
    filled = [cell for cell in row.cells if cell]
    if len(first.cells) in (1, len(filled)):
        return False
    return bool(re.match(r"[^\W\d]{2}", filled[0]))


def _with_units(header: Row, row: Row, vocabulary: Vocabulary) -> Row | None:
    """The header joined to the row below it, if that is a row of units."""
    cells = []
    for name, cell in zip_longest(header.cells, row.cells, fillvalue=""):
        meaning, word = vocabulary.meaning(name), squash(cell)
        if readings(cell):
            return None
        if not meaning or not word:
            cells.append(name)
            continue
        quantity, stated = meaning
        if not (units := vocabulary.quantities[quantity].units):
            cells.append(name)
        elif word in units and stated in (None, units[word]):
            cells.append(name if stated else f"{name} {cell}")
        else:
            return None
    return Row(header.place, cells) if _names_units(row, vocabulary) else None


def _names_units(row: Row, vocabulary: Vocabulary) -> bool:
    """A row of dashes says that no column has a unit; a row with only a label is an element."""
    words = {word for quantity in vocabulary.quantities.values() for word in quantity.units}
    given = {squash(cell) for cell in row.cells} - {""}
    return not given or bool(given & words)
