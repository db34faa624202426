"""The pattern of one element, as a table of levels against the angle from broadside."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models.errors import InputError, check_finite, check_range
from forward_models.model import Real
from forward_models.pattern import FLOOR_DB, field_to_db


@dataclass(frozen=True)
class ElementPattern:
    """Levels at signed angles in the cut v = 0. A table that starts at 0 degrees is mirrored.

    The levels are not normalised: the field is 10^(level_db / 20). Rows may come in any order.
    """

    angle_deg: tuple[float, ...]
    level_db: tuple[float, ...]

    def __post_init__(self) -> None:
        check_finite("angle_deg", self.angle_deg)
        check_finite("level_db", self.level_db)
        angle, level = np.asarray(self.angle_deg), np.asarray(self.level_db)
        if angle.ndim != 1 or angle.shape != level.shape or np.iscomplexobj(angle + level):
            raise InputError(
                "An element pattern needs one real level for each angle, but angle_deg is shaped "
                f"{angle.shape} and level_db {level.shape}."
            )
        angle, level = np.unique(np.array([angle, level], dtype=float), axis=1)
        if (repeated := angle[1:][np.diff(angle) == 0]).size:
            raise InputError(
                f"The element pattern has two levels at {repeated[0]:g} degrees. "
                "Keep one cut at one frequency."
            )
        if not angle.size or angle[-1] < 90 or (angle[0] > -90 and angle[0] != 0):
            span = f"runs from {angle[0]:g} to {angle[-1]:g} degrees" if angle.size else "is empty"
            raise InputError(
                f"The element pattern {span}. It must cover -90 to 90 degrees from broadside, "
                "or 0 to 90 if it is symmetric."
            )
        check_range("The element pattern's peak level_db", level.max(), FLOOR_DB / 2, -FLOOR_DB / 2)
        object.__setattr__(self, "angle_deg", tuple(angle.tolist()))
        object.__setattr__(self, "level_db", tuple(level.tolist()))

    @classmethod
    def cosine(cls, power: float) -> Self:
        """A field of cos(angle)^power, and so a gain of cos(angle)^(2 power)."""
        check_range("power", power, 0, 100)
        # The samples crowd toward endfire, where a power below 1 has no finite slope.
        angle = 90 * np.sin(np.linspace(0, np.pi / 2, 257))
        field = np.sin(np.radians(90 - angle)) ** power
        return cls(tuple(angle), tuple(field_to_db(field)))

    def field(self, u: ArrayLike, v: ArrayLike) -> Real:
        """The real amplitude toward (u, v). Beyond the visible disc it keeps its edge value."""
        sine = np.hypot(u, v)
        angle_deg = np.degrees(np.arcsin(np.minimum(sine, 1.0)))
        positive = self._curve(angle_deg)
        if self.angle_deg[0] == 0:
            return positive
        # Weighting by (1 + cos phi) / 2 meets each side of the cut and is smooth at broadside.
        share = (1 + np.divide(u, np.where(sine > 0, sine, 1.0))) / 2
        return share * positive + (1 - share) * self._curve(-angle_deg)

    @lazy
    def _curve(self) -> Callable[[Real], Real]:
        from scipy.interpolate import PchipInterpolator

        # In dB, one deep null would drag down the whole interval on each side of it.
        angle, field = np.array(self.angle_deg), 10 ** (np.array(self.level_db) / 20)
        if angle[0] == 0:
            angle, field = np.r_[-angle[:0:-1], angle], np.r_[field[:0:-1], field]
        return PchipInterpolator(angle, field)
