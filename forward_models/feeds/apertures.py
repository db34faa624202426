"""Jenn and Lee's array: equal radiators of given mismatch, behind a series or a parallel feed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models._numerics.waves import sum_waves
from forward_models.errors import check_positive
from forward_models.feeds.couplers import Parallel, Series
from forward_models.feeds.network import DRIVE, Echoes, fold
from forward_models.feeds.preset import Preset
from forward_models.feeds.scatterer import BySource, Scatterer, obliquity
from forward_models.feeds.settings import Reflection
from forward_models.model import FREE_SPACE_OHM, Complex, Real
from forward_models.pattern import Pattern


@dataclass(frozen=True, kw_only=True)
class _Aperture(Preset):
    height_wl: float = 0.5
    """A radiator's effective height: it collects over height x spacing x cos(angle)."""
    r_radiator: Reflection = 0.2
    r_load: Reflection = 0.2

    inputs: ClassVar[frozenset[str]] = Preset.inputs | {
        f"r_{device}_{part}" for device in ("radiator", "load") for part in ("real", "imag")
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("height_wl", self.height_wl)
        self._keep_reflections(self.elements, "r_radiator", "r_load")


@dataclass(frozen=True, kw_only=True)
class SeriesFeed(_Aperture):
    """A main line that each element taps in turn. The defaults are Jenn and Lee's Fig. 11.

    `method` is `paper` (their formulas, powers added), `trace` (every single reflection, added as
    fields) or `exact` (all multiple reflections).
    """

    end_load_share: float = 0.0
    """The fraction of the power that a matched line leaves for its end load."""
    r_end: complex | None = None
    """That load's reflection. If None, the last of `r_load`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.r_end is not None:
            self._keep_reflections(1, "r_end")
        Series(self.end_load_share)

    def solve(self, designs: Mapping[str, ArrayLike]) -> "ApertureSolution":
        return ApertureSolution(self, Series(self.end_load_share), designs, self.r_end)


@dataclass(frozen=True, kw_only=True)
class ParallelFeed(_Aperture):
    """A corporate tree of sum and difference couplers, for any number of elements.

    `r_load` is that of the difference loads, and `method` is as for `SeriesFeed`.
    """

    elements: int = 64
    r_sum: complex = 0.0
    """The mismatch on each sum arm, where it joins the next level."""
    levels: int | None = None
    """Couplers above this level, and then the input, are taken as matched. If None, none are."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep_reflections(1, "r_sum")
        Parallel(self.r_sum, self.levels)

    def solve(self, designs: Mapping[str, ArrayLike]) -> "ApertureSolution":
        return ApertureSolution(self, Parallel(self.r_sum, self.levels), designs)


class ApertureSolution(BySource):
    """These radiators are matched and uncoupled, so the feed's waves are the answer, in O(N)."""

    def __init__(
        self,
        model: _Aperture,
        kind: Series | Parallel,
        columns: Mapping[str, ArrayLike],
        r_end: complex | None = None,
    ) -> None:
        feeds = model._feeds(columns, kind)
        self._model, self._kind, self._amplitude = model, kind, feeds.amplitude
        self._sine = math.sin(math.radians(model.scan_deg))
        x_wl = -model.spacing_wl * np.arange(model.elements)
        radiator, load = map(feeds.reflection, ("r_radiator", "r_load"))
        self._network = feeds.network(-360 * self._sine * x_wl, radiator, load, r_end)
        self.available_power_w = np.ones(len(load))
        self._x_wl, self._y_wl = np.zeros((2, *load.shape))
        self._x_wl[:] = model.frequency_ratio * x_wl
        self._area = model.height_wl * model.spacing_wl * model.frequency_ratio**2

    @lazy
    def _exact(self) -> Echoes:
        return fold(self._network, multiple=True)

    @lazy
    def _scatterer(self) -> Scatterer:
        area = np.full(self._x_wl.shape, self._area, complex)
        method = self._model.method
        return Scatterer(self._network, self._kind, method, area, self._x_wl, self._y_wl)

    @property
    def rcs(self) -> Pattern:
        return Pattern(self._scatterer.field, self._x_wl, two_way=True)

    @property
    def scattering_matrix(self) -> Complex:
        """(designs, N + 1, N + 1), with all multiple reflections: the radiators, then the input."""
        return self._exact.scattering()

    @lazy
    def _transmitted(self) -> Complex:
        return DRIVE * self._exact.scattering(slice(-1, None))[:, 0, :-1]

    @property
    def radiation(self) -> Pattern:
        beam = self._model._beam(self._kind, self._sine, self._model.spacing_wl)
        return Pattern(self._radiated_field, self._x_wl, taper=self._amplitude, steer=(beam, 0.0))

    def _radiated_field(self, u: Real, v: Real) -> Complex:
        """An element's gain is 4 pi area cos(angle), and |rE|^2 = eta gain |wave|^2 / (4 pi)."""
        w = obliquity(u, v)
        waves = sum_waves(self._transmitted, self._x_wl, self._y_wl, self._y_wl, u, v, w)
        return np.sqrt(FREE_SPACE_OHM * self._area * w) * waves

    @property
    def radiated_power_w(self) -> Real:
        return np.vecdot(self._transmitted, self._transmitted).real / 2

    @property
    def active_reflection(self) -> Complex:
        """At the one driven port, the feed's input."""
        return self._exact.input_reflection[:, None]
