"""Rows of numbers, read at the speed that a solver's megabytes need."""

import re
from collections.abc import Iterator

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Complex, Real

NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?"
CUT_SHORT = "The file is cut short or was edited. Export it again."

_TO_SPACES = str.maketrans('dD;|"\t,', "ee     ")
_REMARK = re.compile(r"(?m)^[ \t]*(?:[#%!]|//|\*\*|```|[-=|: ]{4,}$).*")


def rows(text: str, width: int, count: int | None = None, line: int = 1) -> Real:
    """(rows, width), from text that starts on a given line. Remarks and empty rows are skipped."""
    if any(mark in text for mark in ("#", "%", "!", "//", "**", "```", "---", "==")):
        text = _REMARK.sub("", text)
    faults = []
    for reading in _readings(text):
        lines = reading.split("\n")
        try:
            values = np.loadtxt(lines, ndmin=2) if reading.strip() else np.empty((0, width))
        except ValueError:
            values = np.empty((0, 0))
        if values.shape[1] == width and not (np.isnan(values) | np.isposinf(values)).any():
            if count is not None and len(values) != count:
                raise InputError(
                    f"From line {line} there should be {count} row(s) of numbers, but there are "
                    f"{len(values)}. {CUT_SHORT}"
                )
            return values
        faults.append(next((n for n, each in enumerate(lines) if not _is_row(each, width)), 0))
    raise InputError(
        f"Line {line + max(faults)} should hold {width} number(s), but is "
        f"{text.split(chr(10))[max(faults)].strip()[:70]!r}. Mend it, or export the file again."
    )


def _readings(text: str) -> Iterator[str]:
    """Commas are decimal if that gives the right number of columns, and separators if not."""
    if "," in text and "." not in text:
        yield re.sub(r"(?<=\d),(?=\d)", ".", text).translate(_TO_SPACES)
    yield text.translate(_TO_SPACES)


def _is_row(line: str, width: int) -> bool:
    words = line.lower().partition("#")[0].split()
    return len(words) in (0, width) and all(re.fullmatch(f"{NUMBER}|-inf", w) for w in words)


def numbers(text: str, count: int, line: int = 1) -> list[float]:
    """One row of a header."""
    values = rows(text, count, 1, line)[0]
    if not np.isfinite(values).all():
        raise InputError(f"Line {line} holds infinity. Mend it, or export the file again.")
    return values.tolist()


def whole(value: float, what: str) -> int:
    if not (value >= 1 and value.is_integer()):
        raise InputError(f"It gives {value:g} as the number of {what}. Export it again.")
    return int(value)


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def pairs(values: Real) -> Complex:
    """Columns of real and imaginary parts, in turn."""
    return np.ascontiguousarray(values).view(complex)


def check_last_number(text: str) -> None:
    """A cut through the last number leaves a number. Its neighbours' form gives it away."""
    if text[-1:].isspace():
        return
    last_lines = text[-100_000:].split("\n")[-9:]
    ends = [re.split(r"[\s;]|(?<=\d),(?=-|\d+\.)", row)[-1] for row in last_lines]
    *above, last = (re.sub(r"[\d+-]", "0", re.sub(r"^[+-]?\d+", "", end)) for end in ends)
    if above and re.fullmatch(r"(?i)[.,]0{3,}[ed]0+", above[-1]):
        above = [above[-1]] * 8  # With an exponent, one neighbour shows the form.
    if len(above) == 8 and len(set(above)) == 1 and above[0] != last and above[0].startswith(last):
        raise InputError(
            f"It ends in {ends[-1][-30:]!r}, partway through a number. Export it again or, if "
            "it is whole, end its last line."
        )
