"""The cards that make and move wires."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from forward_models.errors import InputError, check_count, check_positive
from forward_models.fullwave.checks import Indices, check_memory
from forward_models.model import Real
from synth.files.nec.cards import Card

_SEGMENT = np.dtype([("ends", float, (2, 3)), ("radius", float), ("tag", int), ("line", int)])
_LARGEST_TAG = 10**9


class Structure:
    """The segments so far, in NEC's order, each with its tag and the line that made it."""

    def __init__(self, xnec2c: bool) -> None:
        self.segments = np.empty(0, _SEGMENT)
        self.tapering: Card | None = None
        """A wire of radius 0, which waits for its GC card."""
        self._xnec2c = xnec2c
        self.cards: dict[str, Callable[[Card], None]] = {
            "GW": self._wire,
            "GC": self._taper,
            "GA": self._arc,
            "GH": self._helix,
            "GM": self._move,
            "GR": self._rotate,
            "GX": self._reflect,
            "GS": self._scale,
        }

    def find(self, tag: int, first: int, last: int) -> Indices:
        """Segments `first` to `last`, from 1, of those with a tag; or of all, for tag 0."""
        tagged = np.flatnonzero((self.segments["tag"] == tag) | (tag == 0))
        if not len(tagged):
            raise InputError(f"No wire has the tag {tag}. Name one that the geometry has.")
        if first == last == 0:
            return tagged
        if not 1 <= first <= last <= len(tagged):
            owner = f"tag {tag}" if tag else "the deck"
            named = first if first == last else f"{first} to {last}"
            raise InputError(f"It names segment {named}, but {owner} has 1 to {len(tagged)}.")
        return tagged[first - 1 : last]

    def _room_for(self, count: int) -> None:
        total = len(self.segments) + min(count, 10**15)
        try:
            if total > 1000:
                check_memory(total)
        except InputError as error:
            raise InputError(f"It would make {total:,} segments. {error}") from None

    def _steps(self, card: Card) -> Real:
        """From 0 to 1, at the ends of the card's segments."""
        check_count("The number of segments", count := card.whole(1))
        self._room_for(count)
        return np.linspace(0, 1, count + 1)

    def _add(self, card: Card, points: Real, radius: ArrayLike) -> None:
        check_positive("The wire's radius", float(np.min(radius)))
        new = np.empty(len(points) - 1, _SEGMENT)
        new["ends"], new["radius"] = np.stack([points[:-1], points[1:]], 1), radius
        new["tag"], new["line"] = _tag(card), card.line
        self.segments = np.concatenate([self.segments, new])

    def _straight(self, card: Card, steps: Real, radius: ArrayLike) -> None:
        start, end = np.reshape(card.reals(2, 8), (2, 3))
        self._add(card, start + steps[:, None] * (end - start), radius)

    def _wire(self, card: Card) -> None:
        card.check_ends(9)
        if card.real(8):
            self._straight(card, self._steps(card), card.real(8))
        else:
            self.tapering = card

    def _taper(self, card: Card) -> None:
        if (wire := self.tapering) is None:
            raise InputError("It must follow a GW card whose radius is 0.")
        ratio, first, last = card.reals(2, 5)
        for name, value in (
            ("length ratio", ratio),
            ("first radius", first),
            ("last radius", last),
        ):
            check_positive(f"The {name}", value)
        count = len(self._steps(wire)) - 1
        logarithms = np.arange(count) * math.log(ratio)
        reached = np.cumsum(np.r_[0, np.exp(logarithms - logarithms.max())])
        self._straight(wire, reached / reached[-1], np.geomspace(first, last, count))
        self.tapering = None

    def _arc(self, card: Card) -> None:
        radius, first, last, wire = card.reals(2, 6)
        if abs(last - first) > 360.00001:
            raise InputError("The arc turns through more than 360 degrees. Shorten it.")
        angle = np.radians(first + (last - first) * self._steps(card))
        self._add(card, radius * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)]), wire)

    def _helix(self, card: Card) -> None:
        card.check_ends(9)
        spacing, length, x1, y1, x2, y2, wire = card.reals(2, 9)
        if not spacing or not length:
            raise InputError(
                "Its turn spacing and its length must not be 0. For a flat spiral, give both tiny "
                "values whose ratio is the number of turns."
            )
        y1, y2 = (y1 or x1, y1 or x1) if x1 == x2 else (y1, y2 or x2)
        steps = self._steps(card)
        angle = 2 * math.pi * steps * abs(length) / spacing
        x, y = (x1 + (x2 - x1) * steps) * np.cos(angle), (y1 + (y2 - y1) * steps) * np.sin(angle)
        if length < 0:  # left-handed, which the two programs begin at different places
            x, y = (x, -y) if self._xnec2c else (y, x)
        self._add(card, np.column_stack([x, y, steps * abs(length)]), wire)

    def _copy(self, start: int, copies: int, step: int, turn: Real, shift: ArrayLike) -> None:
        """Each copy is made from the one before it."""
        self._room_for(copies * (len(self.segments) - start))
        blocks = [self.segments[start:]]
        for _ in range(copies):
            blocks.append(block := blocks[-1].copy())
            block["ends"] = block["ends"] @ turn.T + shift
            block["tag"] += np.where(block["tag"], step, 0)
        self.segments = np.concatenate([self.segments, *blocks[1:]])

    def _check_some(self) -> None:
        if not len(self.segments):
            raise InputError("No wire comes before it. Put it after the wires that it acts on.")

    def _move(self, card: Card) -> None:
        self._check_some()
        card.check_ends(9)
        check_count("The number of copies", copies := card.whole(1), 0)
        start, count = int(self.find(card.whole(8), 0, 0)[0]), len(self.segments)
        turn = Rotation.from_euler("xyz", card.reals(2, 5), degrees=True).as_matrix()
        self._copy(start, copies or 1, _tag(card), turn, card.reals(5, 8))
        if not copies:
            self.segments = np.delete(self.segments, slice(start, count))

    def _rotate(self, card: Card) -> None:
        self._check_some()
        check_count("The number of sectors", count := card.whole(1))
        turn = Rotation.from_euler("z", 360 / count, degrees=True).as_matrix()
        self._copy(0, count - 1, _tag(card), turn, 0.0)

    def _reflect(self, card: Card) -> None:
        self._check_some()
        planes, step = f"{card.whole(1):03d}", _tag(card)
        if len(planes) > 3 or set(planes) - {"0", "1"}:
            raise InputError(f"Its planes must be three digits, each 0 or 1, not {planes}.")
        for axis in (2, 1, 0):
            if planes[axis] == "1":
                self._copy(0, 1, step, np.diag(np.where(np.arange(3) == axis, -1.0, 1.0)), 0.0)
                step *= 2

    def _scale(self, card: Card) -> None:
        check_positive("The scale", scale := card.real(2))
        low, high, tags = card.whole(0), card.whole(1), self.segments["tag"]
        # xnec2c can scale a range of tags.
        chosen = (low <= tags) & (tags <= high) if 0 < low <= high else slice(None)
        self.segments["ends"][chosen] *= scale
        self.segments["radius"][chosen] *= scale


def _tag(card: Card) -> int:
    check_count("The tag", tag := card.whole(0), -_LARGEST_TAG, _LARGEST_TAG)
    return tag
