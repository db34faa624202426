"""Numbers as people write them: either decimal mark, grouped digits, typographic signs."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from forward_models.errors import InputError

UNSAVED = "=(unsaved)"
"""Stands for a formula whose value its workbook does not hold."""

_SIGNS = str.maketrans(dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d", "-"))
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u202a-\u202e\u2060\u2066-\u2069]")
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE)


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<group>[{separators}])\d{{3}}(?:(?P=group)\d{{3}})*"
    return re.compile(rf"[+-]?(?=[{mark}]?\d)(?:{grouped}|\d*)(?:[{mark}]\d*)?(?:[eEdD][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ", '\u2019"), ",": _grammar(",", ". '\u2019")}


def plain_signs(text: str) -> str:
    return _INVISIBLE.sub("", text).translate(_SIGNS)


def tidy(cell: str) -> str:
    """Plain signs, spaces and digits, without the wrappers by which spreadsheets mark text."""
    if not cell.isascii():
        # Superscripts are left alone, or ten squared would become 102.
        cell = "".join(
            sign
            if "<super>" in unicodedata.decomposition(sign)
            else unicodedata.normalize("NFKC", sign)
            for sign in plain_signs(cell)
        )
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


@lru_cache(maxsize=2**15)
def readings(cell: str) -> Mapping[str, float]:
    """The cell's value under each decimal mark that makes a number of it."""
    if _NOT_FINITE.fullmatch(cell):
        return dict.fromkeys(_GRAMMARS, float(cell))
    values = {}
    for mark, grammar in _GRAMMARS.items():
        if match := grammar.fullmatch(cell):
            digits = cell.replace(match["group"] or " ", "").replace(mark, ".")
            values[mark] = float(digits.lower().replace("d", "e"))
    return values


def proven_marks(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks that some cell can only be read with."""
    return frozenset(mark for found in map(readings, cells) if len(found) == 1 for mark in found)


def parse_column(cells: list[tuple[str, str]], marks: frozenset[str], usual: str) -> list[float]:
    """Values of (place, cell) pairs, with NaN for a blank.

    A cell such as 1.250 has two values. The `marks` proven elsewhere in the file settle it, or
    else the `usual` ones for its kind of file; but only the size of its neighbours makes it 1250.
    """
    found = [readings(cell or "nan") for _, cell in cells]
    sure = [set(values.values()) for values in found]
    large = any(len(values) == 1 and 100 <= abs(min(values)) < math.inf for values in sure)
    column = []
    for (place, cell), values, distinct in zip(cells, found, sure, strict=True):
        if cell == UNSAVED:
            raise InputError(
                f"{place} is a formula with no saved value. Open the workbook in a spreadsheet "
                "program, recalculate it and save it again."
            )
        if not values:
            raise InputError(
                f"{place}: {cell[:40]!r} is not a number. Keep units in the header, and start "
                "a line of remarks with #."
            )
        if len(distinct) == 1 or math.isnan(values["."]):
            column.append(min(distinct))
            continue
        mark, other = (".", ",") if "." in cell else (",", ".")
        if marks == {mark} or (not marks and not large and mark in usual):
            column.append(values[mark])
        elif marks == {other} and large:
            column.append(values[other])
        else:
            raise InputError(
                f"{place}: {cell!r} may be {values[mark]:g} or {values[other]:g}. Save the file "
                "with no thousands separators, and with decimal points or a fourth decimal."
            )
    return column
