"""What a header cell means: a quantity under one of its names, and perhaps a unit."""

import difflib
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


def spellings(**units: str) -> dict[str, str]:
    """Each unit under its own name and its other spellings, which are separated by spaces."""
    return {word: unit for unit, words in units.items() for word in (unit, *words.split())}


ANGLE = spellings(deg="degs degree degrees ° º", rad="rads radian radians")
DEGREES = {"deg": 1.0, "rad": 180 / math.pi}


@dataclass(frozen=True)
class Quantity:
    names: str
    """Its names, separated by spaces and written as `squash` leaves them."""
    units: Mapping[str, str] = field(default_factory=dict)


def squash(text: str) -> str:
    """Drop case and punctuation, so that `X (mm)`, `x_mm` and `x/mm` are one name."""
    return re.sub(r"[\s_\-./:,|()\[\]{}*]", "", text.casefold())


class Vocabulary:
    """The columns of one kind of table. A header is a row that names one of the `keys`.

    Each of `groups` translates names that mean something only together: N is north beside E.
    """

    def __init__(
        self,
        quantities: Mapping[str, Quantity],
        keys: set[str],
        example: str,
        groups: Sequence[Mapping[str, str]] = (),
    ) -> None:
        self.quantities, self.keys, self.example, self.groups = quantities, keys, example, groups
        self._meanings: dict[str, tuple[str, str | None]] = {}
        for key, quantity in quantities.items():
            for name in quantity.names.split():
                # A code page with no lambda saves it as a question mark.
                self._meanings |= dict.fromkeys((name, f"{name}?"), (key, None))
                for word, unit in quantity.units.items():
                    self._meanings |= dict.fromkeys((name + word, f"{name}in{word}"), (key, unit))

    def meaning(self, cell: str) -> tuple[str, str | None] | None:
        """The quantity and the unit that a header cell names."""
        # "x, m" gives a unit, but "x,m" is two columns not yet split.
        return None if re.search(r",\S", cell) else self._meanings.get(squash(cell))

    def meanings(self, cells: list[str]) -> list[tuple[str, str | None] | None]:
        """The same for each cell of a header."""
        parts = [re.split(r"(?=[\W_])", cell.casefold(), maxsplit=1) for cell in cells]
        columns = {first: column for column, (first, *_) in enumerate(parts)}
        plain = list(cells)
        for group in self.groups:
            for name in group if group.keys() <= columns.keys() else ():
                plain[columns[name]] = "".join([group[name], *parts[columns[name]][1:]])
        return list(map(self.meaning, plain))

    def named(self, cells: list[str]) -> set[str]:
        """The quantities that a row names, or none if it is no header."""
        named = {meaning[0] for meaning in self.meanings(cells) if meaning}
        return named if named & self.keys else set()

    def resembles(self, cell: str) -> str | None:
        """The quantity that an unknown header misspells, or gives in an unknown unit."""
        words = re.findall(r"[^\W_]+", cell.casefold())
        for count in range(len(words), 0, -1):
            if meaning := self._meanings.get("".join(words[:count])):
                return meaning[0]
        near = difflib.get_close_matches(squash(cell), self._meanings, n=1, cutoff=0.8)
        if near:
            return self._meanings[near[0]][0]
        letters = sorted(squash(cell))  # Two swapped letters are a large share of a short name.
        return next((m[0] for name, m in self._meanings.items() if sorted(name) == letters), None)
