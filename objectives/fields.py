"""What an objective sees: one solution of a population, with the lobes that objectives share."""

import dataclasses
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.errors import InputError
from forward_models.model import Designs, Model, Real
from forward_models.pattern import FLOOR_DB, Pattern
from objectives.cut import find_lobes
from objectives.disc import disc_lobes
from objectives.main_lobe import MainLobe, Reach
from objectives.sampling import Cut, sample_cut

Value = TypeVar("Value")

PATTERNS = ("radiation", "rcs")


@dataclass(frozen=True, eq=False)
class Lobes:
    """(designs, K): the main peak first, then the candidates for the highest side lobe."""

    level_db: Real
    directions: Callable[[], tuple[Real, Real]]


@dataclass(frozen=True, eq=False)
class Fields:
    """A population on a model. `reference` is the equally spaced array; None if this is it."""

    model: Model
    designs: Designs
    reference: "Fields | None" = None
    main_lobe: MainLobe = field(default_factory=MainLobe)
    _memo: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @lazy
    def solution(self) -> Any:
        return self.model.solve(self.designs)

    @property
    def regular(self) -> "Fields":
        return self.reference or self

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Work that several objectives need is done one time."""
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]

    def pattern(self, kind: str) -> Pattern:
        """The solution's "radiation" or "rcs"."""

        def in_plane_of_scan() -> Pattern:
            pattern, phi_deg = getattr(self.solution, kind), getattr(self.model, "scan_phi_deg", 0)
            return dataclasses.replace(pattern, cut_phi_deg=phi_deg) if phi_deg else pattern

        return self.once(kind, in_plane_of_scan)

    def cut(self, kind: str) -> Cut:
        return self.once((kind, "cut"), lambda: sample_cut(self.pattern(kind)))

    def reach(self, kind: str) -> Reach:
        regular = self.regular
        return regular.once((kind, "reach"), lambda: regular.main_lobe.reach(regular.pattern(kind)))

    def lobes(self, kind: str) -> Lobes:
        """Over the cut for a line, and over the visible disc for a plane."""
        pattern = self.pattern(kind)
        if pattern.y_wl is None:
            return self.cut_lobes(kind)[0]
        u, v, level = self.once((kind, "disc"), lambda: disc_lobes(pattern, self.reach(kind)))
        return Lobes(level, lambda: (u, v))

    def cut_lobes(self, kind: str) -> tuple[Lobes, Real]:
        """The lobes in the plane of scan, and their indices in `cut`."""

        def find() -> tuple[Lobes, Real]:
            cut = self.cut(kind)
            index, power = find_lobes(cut.samples, *self.cut_limits(kind))
            floor = 10 ** (FLOOR_DB / cut.db_per_decade)
            level = cut.db_per_decade * np.log10(np.maximum(power, floor))
            return Lobes(level, lambda: cut.directions(index)), index

        return self.once((kind, "lobes"), find)

    def cut_limits(self, kind: str) -> tuple[float, float]:
        """The main lobe's limits as indices in `cut`; infinite where they lie past endfire."""
        cut, (u, v) = self.cut(kind), self.pattern(kind).steer
        centre = u * cut.azimuth[0] + v * cut.azimuth[1]
        narrowness = self.reach(kind).share(*cut.azimuth)
        reach = 1 / narrowness if narrowness else np.inf
        low, high = (
            float(cut.index(sine)) if abs(sine) <= 1 else sine * np.inf
            for sine in (centre - reach, centre + reach)
        )
        return low, high

    def at(self, **settings: float) -> "Fields":
        """The same designs with some of the model's settings changed."""

        def changed() -> Fields:
            model = self.model
            if not dataclasses.is_dataclass(model) or not all(hasattr(model, k) for k in settings):
                raise InputError(
                    f"{type(model).__name__} cannot be solved at another {' and '.join(settings)}: "
                    "it would have to be a dataclass with such fields."
                )
            reference = self.reference and self.reference.at(**settings)
            model = dataclasses.replace(model, **settings)
            return Fields(model, self.designs, reference, self.main_lobe)

        if all(getattr(self.model, name, None) == value for name, value in settings.items()):
            return self
        return self.once(tuple(sorted(settings.items())), changed)
