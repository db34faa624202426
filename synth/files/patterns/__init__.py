"""Solvers' pattern files: a module a format, each reading text into `SampledPattern`s."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from forward_models.embedded.sampled import SampledPattern
from forward_models.errors import InputError
from synth.files import grids
from synth.files.numbers import plain_signs
from synth.files.patterns import cst, feko, grasp, hfss, nec, planet, table
from synth.files.patterns.blocks import check_last_number
from synth.files.patterns.headings import column
from synth.files.storage import PathLike, decode, reading

Reader = Callable[[str], list[SampledPattern]]

MOST_BYTES = 2**28
"""Of one file. Reading takes several times its size in memory."""

_FORMATS = (cst, feko, nec, planet, grasp, hfss)
ENDINGS = frozenset(format.ENDING for format in _FORMATS)
_OPENING = 20_000


def read_patterns(path: PathLike) -> list[SampledPattern]:
    """Read every far field in one file.

    Parameters
    ----------
    path : str or Path
        An HFSS .ffd or report, a CST .ffs or text export, a FEKO .ffe, NEC output, a GRASP .cut,
        a Planet .msi, or a table with columns of theta, phi and field.

    Returns
    -------
    list of SampledPattern
        One for each frequency and port, in the file's order.
    """
    with reading(path, MOST_BYTES) as data, np.errstate(all="ignore"):
        text = as_text(data)
        if not text.strip():
            raise InputError("It is empty. Export it again.")
        check_last_number(text)
        fields = (solver_format(text, path) or table.read)(text)
    return [replace(field, name=str(path)) for field in fields]


def is_export(data: bytes, path: PathLike) -> bool:
    """Whether a file is more than a table of angle and level, which the table reader takes."""
    if solver_format(text := as_text(data), path):
        return True
    cells = header[0] if (header := table.find_header(text)) else []
    plain = {("theta", None), ("frequency", None), ("total", "size"), ("total", "phase")}
    in_hfss_words = any(re.search(r"(?i)db\w*\(|total", cell) for cell in cells)
    return in_hfss_words or any((c.name, c.part) not in plain for c in map(column, cells) if c)


def as_text(data: bytes) -> str:
    if not grids.is_workbook(data):
        text = decode(data)
        return text if text.isascii() else plain_signs(text).replace("\xa0", " ")
    sheets = [rows for rows in grids.sheet_rows(data).values() if rows]
    return "".join("\t".join(row.cells) + "\n" for rows in sheets for row in rows if not row.remark)


def solver_format(text: str, path: PathLike) -> Reader | None:
    """Told by content, or else by the ending. None for a table."""
    marked = (f for f in _FORMATS if f.MARK.search(text if f is nec else text[:_OPENING]))
    named = (f for f in _FORMATS if Path(path).suffix.lower() == f.ENDING)
    return next((format.read for found in (marked, named) for format in found), None)
