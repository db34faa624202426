"""Nastran bulk data: its points, in whatever coordinate system, and its elements.

meshio's reader drops coordinate systems, included files and large-field elements without a word.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from forward_models.errors import InputError
from forward_models.model import Real

_ELEMENTS = {
    **dict.fromkeys(("CTRIA3", "CTRIAR"), ("triangle", 3)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR"), ("quad", 4)),
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE", "CBEND", "CONROD"), ("line", 2)),
    **dict.fromkeys(("CTRIA6", "CTRIAX6", "CTRAX6"), ("triangle6", 3)),
    **dict.fromkeys(("CQUAD8", "CQUAD9", "CQUAD"), ("quad8", 4)),
    **dict.fromkeys(("CPYRA", "CPYRAM"), ("pyramid", 4)),
    "CTETRA": ("tetra", 4),
    "CPENTA": ("wedge", 4),
    "CHEXA": ("hexahedron", 4),
}
"""meshio's name for each, and how many of its points are read."""
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?")  # 1.5-3 is 0.0015
_INCLUDE = re.compile(r"""(?im)^[ \t]*INCLUDE\b\s*(?:'([^']*)'|"([^"]*)"|(\S+)).*""")

_Card = list[str]
"""The name, and then the fields, without continuation marks."""


def read_nastran(path: Path, text_of: Callable[[Path], str]) -> tuple[Real, dict[str, np.ndarray]]:
    """Points in the basic coordinate system, and their indices for each kind of element."""
    text = _with_includes(path, text_of, ()).upper()
    if not (end := re.search(r"(?m)^[ \t]*ENDDATA", text)):
        raise InputError(
            "It has no ENDDATA, so it may be cut short. Export it again or, if it is whole, "
            "add that word as its last line."
        )
    bulk = re.split(r"(?m)^[ \t]*BEGIN[ \t]+BULK.*", text[: end.start()], maxsplit=1)[-1]
    cards = _cards(bulk)
    points = _Points(cards)
    index = {number: row for row, number in enumerate(points.grids)}
    cells = defaultdict(list)
    for card in cards:
        if card[0] in _ELEMENTS:
            kind, count = _ELEMENTS[card[0]]
            first = 2 if card[0] == "CONROD" else 3
            corners = [_integer(card, at) for at in range(first, first + count)]
            for number in set(corners) - index.keys():
                raise InputError(f"{_name(card)} uses GRID {number}, which the file lacks.")
            cells[kind].append([index[number] for number in corners])
    basic = np.array([points.basic(number) for number in index]).reshape(-1, 3)
    return basic, {kind: np.array(rows) for kind, rows in cells.items()}


def _with_includes(path: Path, text_of: Callable[[Path], str], outer: tuple[Path, ...]) -> str:
    def included(statement: re.Match[str]) -> str:
        name = re.sub(r"\s*\n\s*", "", statement[statement.lastindex or 0]).replace("\\", "/")
        beside = [folder.parent / name for folder in (path, *outer[:1])]
        if not (found := next((each.resolve() for each in beside if each.is_file()), None)):
            raise InputError(f"It includes {name!r}, which is not in {path.parent}. Put it there.")
        if found in (*outer, path.resolve()):
            raise InputError(f"{found.name} includes itself. Remove that INCLUDE.")
        return _with_includes(found, text_of, (*outer, path.resolve())).rstrip("\n")

    return _INCLUDE.sub(included, re.sub(r"\$.*", "", text_of(path)))


def _cards(bulk: str) -> list[_Card]:
    cards: list[_Card] = []
    for line in filter(str.strip, bulk.splitlines()):
        head, *fields = _fields(line)
        if head.startswith("=") or any(field.startswith("=") for field in fields):
            raise InputError("It repeats cards with '='. Export it with every card written out.")
        if head[:1] not in ("", "+", "*"):
            cards.append([head.rstrip("*"), *fields])
            if (word := re.split(r"[\s*]", head)[0]) != cards[-1][0] and (
                word == "GRID" or word in _ELEMENTS
            ):
                raise InputError(
                    f"The fields of {line[:40]!r} are out of place. Give each 8 columns, or "
                    "separate them by commas."
                )
        elif cards:
            cards[-1] += fields
    return cards


def _fields(line: str) -> Iterator[str]:
    """The head of a line, and its eight small or four large fields."""
    if "," in line:
        head, *fields = line.split(",")
        count = 4 if "*" in head else 8
        # The field after these marks a continuation, unless the whole card is on this one line.
        fields = fields if len(fields) > count + 1 else (fields + [""] * count)[:count]
    else:
        line = line.expandtabs(8)
        head, width = line[:8], 16 if "*" in line[:8] else 8
        fields = [line[at : at + width] for at in range(8, 72, width)]
    return map(str.strip, [head, *fields])


def _name(card: _Card) -> str:
    return " ".join(card[:2])


def _real(card: _Card, at: int) -> float:
    if at >= len(card) or not card[at]:
        return 0.0
    if not (number := _REAL.fullmatch(card[at])):
        raise InputError(f"{_name(card)} has {card[at]!r} where a number belongs. Mend that card.")
    return float(f"{number[1]}e{number[2] or number[3] or 0}")


def _integer(card: _Card, at: int) -> int:
    if not (value := _real(card, at)).is_integer():
        raise InputError(f"{_name(card)} has {card[at]!r} where a whole number belongs.")
    return int(value)


class _Points:
    """A GRID lies in a coordinate system, which is set by points that lie in others."""

    def __init__(self, cards: list[_Card]) -> None:
        self.grids: dict[int, _Card] = {}
        self.systems: dict[int, _Card] = {}
        self.frames: dict[int, tuple[Real, Real] | None] = {}
        self.default_system = 0
        for card in cards:
            if card[0] == "GRID":
                if self.grids.setdefault(_integer(card, 1), card) != card:
                    raise InputError(f"{_name(card)} is given twice. Number each point once.")
            elif card[0] == "GRDSET":
                self.default_system = _integer(card, 2)
            elif re.fullmatch("CORD[12][RCS]", card[0]):
                self.systems[_integer(card, 1)] = card
                if card[0][4] == "1" and _integer(card, 5):  # Such a card may hold two.
                    self.systems[_integer(card, 5)] = [card[0], *card[5:]]

    def basic(self, number: int) -> Real:
        if number not in self.grids:
            raise InputError(f"A coordinate system uses GRID {number}, which the file lacks.")
        card = self.grids[number]
        return self._point(card, 3, _integer(card, 2) if card[2] else self.default_system)

    def _point(self, card: _Card, at: int, system: int) -> Real:
        a, b, c = (_real(card, at + axis) for axis in range(3))
        if system == 0:
            return np.array([a, b, c])
        if system not in self.systems:
            raise InputError(
                f"{_name(card)} lies in coordinate system {system}, which no CORD1 or CORD2 card "
                "defines. Export the mesh in the basic system."
            )
        kind = self.systems[system][0][-1]
        if kind == "S":  # radius, theta and phi become radius, phi and height
            a, b, c = a * np.sin(np.radians(b)), c, a * np.cos(np.radians(b))
        if kind != "R":
            a, b = a * np.cos(np.radians(b)), a * np.sin(np.radians(b))
        origin, axes = self._frame(system)
        return origin + np.array([a, b, c]) @ axes

    def _frame(self, system: int) -> tuple[Real, Real]:
        """From its origin, a point on its z axis and a point in its x-z plane."""
        card = self.systems[system]
        if system not in self.frames:
            self.frames[system] = None
            if card[0][4] == "1":
                origin, up, side = (self.basic(_integer(card, at)) for at in (2, 3, 4))
            else:
                origin, up, side = (self._point(card, at, _integer(card, 2)) for at in (3, 6, 9))
            z, y = up - origin, np.cross(up - origin, side - origin)
            if not y.any():
                raise InputError(f"The three points of {_name(card)} lie on one line.")
            axes = np.array([np.cross(y, z), y, z])
            self.frames[system] = origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)
        if (frame := self.frames[system]) is None:
            raise InputError(f"{_name(card)} is defined by way of itself.")
        return frame
