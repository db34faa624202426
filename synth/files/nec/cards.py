"""A deck's lines as cards, with their fields apart and their symbols worked out."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from forward_models.errors import InputError
from synth.files.nec.symbols import NAME, UNITS, evaluate

_REMARK = re.compile(r"['!\N{RIGHT SINGLE QUOTATION MARK}\N{LEFT SINGLE QUOTATION MARK}].*")
_DECIMAL_COMMAS = re.compile(r"(\s+-?\d+){2}(\s+[-+]?\d+(,\d+)?([eE][-+]?\d+)?)+")
_RUN_TOGETHER = re.compile(r"-?[\d.]+([eE][-+]?\d+)?(-[\d.]+([eE][-+]?\d+)?)+")


@dataclass(frozen=True)
class Card:
    """Fields count from 0. One is worked out only when read, since a remark may follow the last."""

    line: int
    name: str
    fields: list[str]
    symbols: Mapping[str, float]

    def real(self, index: int) -> float:
        text = self.fields[index] if index < len(self.fields) else ""
        if not self.symbols and _RUN_TOGETHER.fullmatch(text):
            raise InputError(f"The numbers in {text!r} run together. Put spaces between them.")
        return evaluate(text, self.symbols) if text else 0.0

    def reals(self, start: int, stop: int) -> list[float]:
        return [self.real(index) for index in range(start, stop)]

    def whole(self, index: int) -> int:
        value = self.real(index)
        if value != round(value) and re.fullmatch(r"[-+\d.eE]+", self.fields[index]):
            raise InputError(
                f"Field {index + 1} must be a whole number, but is {self.fields[index]}. "
                "Is a field missing?"
            )
        return round(value)

    def check_ends(self, count: int) -> None:
        """Further numbers would belong to another dialect, or come of a slip."""
        extra = self.fields[count] if count < len(self.fields) else ""
        if re.fullmatch(r"[-+]?\.?\d[-+\d.eE]*", extra) and self.real(count):
            raise InputError(
                f"It has more numbers than the {count} of NEC-2: the next is {extra}. "
                "Remove those that are extra, and write decimals with a point."
            )


@contextmanager
def naming(line: int, name: str) -> Iterator[None]:
    """An InputError raised within gains the card's place."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Line {line} ({name}): {error}") from None


def read_cards(text: str) -> Iterator[Card]:
    """Every card up to and including EN, but for comments and symbols."""
    symbols: dict[str, float] = {}
    for line, whole in enumerate(text.split("\n"), 1):
        plain = _REMARK.sub("", whole).strip()
        name, rest = plain[:2].upper(), plain[2:]
        if not plain or plain[0] == "#" or name in ("CM", "CE"):
            continue
        if name == "SY":
            with naming(line, name):
                symbols = _defined(rest, symbols)
            continue
        yield Card(line, name, _fields(name, rest, symbols), symbols)
        if name == "EN":
            return


def _defined(text: str, before: Mapping[str, float]) -> dict[str, float]:
    symbols = dict(before)
    for definition in filter(None, re.split(r",(?=[^,()=]*=)", text.strip(" \t,"))):
        found = re.fullmatch(rf"\s*({NAME})\s*=(.*)", definition)
        if not found:
            raise InputError(f"{definition.strip()!r} defines no symbol. Write name=value.")
        symbols[found[1].lower()] = evaluate(found[2], symbols)
    return symbols


def _fields(name: str, text: str, symbols: Mapping[str, float]) -> list[str]:
    """Split at spaces and commas, but not inside an expression. Two commas hold a zero."""
    if _DECIMAL_COMMAS.fullmatch(text):  # as xnec2c saves in much of Europe
        return text.replace(",", ".").split()
    fields: list[str] = []
    for gap, word in re.findall(r"([\s,]*)([^\s,]+)", text):
        last = fields[-1] if fields else ""
        bracketed = last.count("(") > last.count(")")
        unit = word.lower() in UNITS and word.lower() not in symbols and name != "GS"
        goes_on = unit or word in ("+", "-") or word[0] in "*/^" or last[-1:] in tuple("+-*/^")
        if last and (bracketed or (goes_on and not gap.strip(" "))):
            fields[-1] += gap + word
        else:
            commas = gap.count(",")
            fields += [""] * (commas if commas > 1 and not fields else commas - 1) + [word]
    return fields
