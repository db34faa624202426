"""A file as rows of text cells: each way to split its text, or each sheet of a workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from forward_models.errors import InputError
from synth.files.numbers import UNSAVED, readings, tidy

SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)

# A spreadsheet's #N/A or #REF! is a broken value, not a remark.
_REMARK = re.compile(r"(?!#N/?[ADV]$|#\W?[A-Z/0]+[!?]$)(#+|%+|!|//|```)\s*")
# A unit in brackets stays with its name, and so do the two words of two of HFSS's headings.
_WORD = re.compile(r'"([^"]*)"|((?:Source|File) Name|[^ \t]+(?:[ \t]+[(\[][^)\]]*[)\]])?)')


@dataclass(frozen=True)
class Row:
    place: str
    cells: list[str]
    remark: bool = False
    gap: str = ""
    """The place of an empty row just above it."""


def text_rows(text: str, delimiter: str) -> list[Row]:
    text = re.sub(r'(?m)^""$', "nan", text)  # So pandas writes a lone column's missing value.
    return _filled(((f"line {line}", cells) for line, cells in _split(text, delimiter)), delimiter)


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old .xls or a locked workbook. Save it as .xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def sheet_rows(data: bytes) -> dict[str, list[Row]]:
    """The visible sheets by name. A formula stands for the value last saved with it."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
            saved, typed = (
                openpyxl.load_workbook(io.BytesIO(data), data_only=only) for only in (True, False)
            )
        # XlsxWriter saves 0 for every formula, and asks whoever opens the file to work them out.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    except Exception as error:  # A damaged file fails in the zip, the XML or openpyxl itself.
        raise InputError("This is not a whole .xlsx workbook. Save it as .xlsx or CSV.") from error
    return {
        sheet.title: _filled(_sheet(sheet, typed[sheet.title], stale), "")
        for sheet in saved.worksheets
        if sheet.sheet_state == "visible"
    }


def _filled(lines: Iterable[tuple[str, list[str]]], delimiter: str) -> list[Row]:
    rows, gap = [], ""
    for place, cells in lines:
        if (row := _row(place, cells, delimiter)).cells:
            rows.append(replace(row, gap=gap) if gap else row)
        gap = "" if "".join(cells).strip() else place
    return rows


def _sheet(saved: Any, typed: Any, stale: bool) -> Iterator[tuple[str, list[str]]]:
    merged = {
        (row, span.min_col): saved.cell(span.min_row, span.min_col).value
        for span in saved.merged_cells.ranges
        for row in range(span.min_row + 1, span.max_row + 1)
    }
    for number, row in enumerate(saved.iter_rows(), start=1):
        cells = []
        for column, cell in enumerate(row, start=1):
            value = merged.get((number, column), cell.value)
            # A formula that gave empty text is saved as a string, and is a true blank.
            if typed.cell(number, column).data_type == "f" and cell.data_type != "str":
                value = UNSAVED if value is None or (stale and value == 0) else value
            text = "" if value is None else str(value)
            # A stored 1.125 is in no doubt, and a fourth decimal says so.
            doubtful = isinstance(value, float) and len(set(readings(text).values())) > 1
            cells.append(f"{text}0" if doubtful else text)
        yield f"row {number} of sheet {saved.title!r}", cells


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    lines = text.split("\n")
    if delimiter == SPACES:
        words = (["".join(groups) for groups in _WORD.findall(line)] for line in lines)
        return list(enumerate(words, start=1))
    style: dict[str, Any] = {"delimiter": delimiter, "skipinitialspace": True}
    try:
        reader = csv.reader(io.StringIO(text), strict=True, **style)
        rows = [(reader.line_num, cells) for cells in reader]
        # A quoted cell may span lines, but stray quotes must not swallow the rows between them.
        swallowed = re.compile(rf"\n.*\d\s*{re.escape(delimiter)}")
        if not any(swallowed.search(cell) for _, cells in rows for cell in cells):
            return rows
    except csv.Error:
        pass
    try:
        return [(n, next(csv.reader([line], **style))) for n, line in enumerate(lines, start=1)]
    except csv.Error:  # A line too long to be one cell.
        return []


def _numbers_only(cells: list[str]) -> bool:
    others = [cell for cell in cells if cell.strip("#")]
    return bool(others) and all(map(readings, others))


def _row(place: str, cells: list[str], delimiter: str) -> Row:
    cells = [tidy(cell) for cell in cells]
    first = next((column for column, cell in enumerate(cells) if cell), None)
    if first is None or re.fullmatch(r"[-=:+|\s]{3,}|sep=.?", "".join(cells)):
        return Row(place, [])
    if cells[first].startswith("###") and not cells[first].strip("#") and _numbers_only(cells):
        return Row(place, cells)  # A number too wide for its spreadsheet column.
    if marker := _REMARK.match(cells[first]):
        if cells[first] == "#" and delimiter != SPACES and any(cells[first + 1 :]):
            return Row(place, cells, remark=True)  # Perhaps the heading of a counting column.
        cells[first] = cells[first][marker.end() :]
        cells = cells[1:] if delimiter == SPACES and not cells[0] else cells
    elif any("#" in cell for cell in cells):
        for column, cell in enumerate(cells):
            value, *remark = re.split(r"\s#", cell, maxsplit=1)
            if (remark and readings(value.strip())) or (delimiter == SPACES and cell[:1] == "#"):
                cells = [*cells[:column], value.strip() if remark else ""]
                break
    while cells and not cells[-1]:
        cells.pop()
    return Row(place, cells, remark=bool(marker))
