"""Which row of a layout is which port."""

import re

import numpy as np
from numpy.typing import NDArray

from forward_models.errors import InputError
from forward_models.model import Real
from synth.files.numbers import readings
from synth.files.table import Table

_PLACE = ("x_wl", "y_wl", "z_wl", "tilt_deg", "azimuth_deg", "roll_deg")


def number_rows_and_columns(table: Table) -> None:
    """CST may label an element "2,3", by its row and column. That is no decimal comma."""
    cells = table.cells("element") if "element" in table else []
    if cells and all(re.fullmatch(r"\d+, ?[1-9]\d*", cell) for cell in cells):
        for row, cell in zip(table.body.rows, cells, strict=True):
            row.cells[table.columns["element"]] = f"({cell})"


def port_order(table: Table, layout: dict[str, Real], by_port: bool | None) -> NDArray[np.intp]:
    """By the elements' numbers. Rows with none keep their order, or are sorted by position."""
    listed = by_position = np.arange(len(table.body.rows))
    if "x_wl" in layout and not by_port:
        places = [layout[name] for name in _PLACE if name in layout]
        by_position = _sort(table, places, "position", "Delete one, or add the column y.")
    if (numbers := _element_numbers(table)) is not None:
        return _sort(table, [numbers], "element number", "Number each once.")
    if by_port is None and not np.array_equal(by_position, listed):
        table.warn(
            "The rows have no element numbers, and were sorted by position. That scrambles "
            "anything given port by port, such as a Touchstone matrix. To keep the file's order, "
            "add a column 'element', or give by_port=True."
        )
    return by_position


def _sort(table: Table, keys: list[Real], what: str, remedy: str) -> NDArray[np.intp]:
    order = np.lexsort(keys[::-1])
    for tie in np.flatnonzero(~np.diff(np.array(keys)[:, order]).any(axis=0)):
        first, second = (table.place(row) for row in order[tie : tie + 2])
        raise InputError(f"The elements on {first} and {second} have the same {what}. {remedy}")
    return order


def _element_numbers(table: Table) -> Real | None:
    """Numbers, which may follow one shared prefix: E1, E2, ... E10. Other names count in turn."""
    if "element" not in table:
        return _after_prefix(table.labels, r"p(?:ort)?[\W_]*")
    cells = table.cells("element")
    if (numbers := _after_prefix(cells, r"[^\W\d]\D*")) is not None:
        return numbers
    if all(cells) and not any(map(readings, cells)):
        first = {cell: row for row, cell in reversed(list(enumerate(cells)))}
        return np.array([first[cell] for cell in cells], float)
    return table.numbers("element")


def _after_prefix(cells: list[str], prefix: str) -> Real | None:
    labels = [re.fullmatch(rf"({prefix})(\d+)", cell.casefold()) for cell in cells]
    if all(labels) and len({label[1] for label in labels if label}) == 1:
        return np.array([float(label[2]) for label in labels if label])
    return None
