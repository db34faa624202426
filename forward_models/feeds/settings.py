"""The settings that every feed has, and the network that they and a population make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models.errors import InputError, check_choice, check_finite, check_range
from forward_models.feeds.couplers import Parallel, Series
from forward_models.feeds.network import Network, passed
from forward_models.feeds.tree import path_length
from forward_models.model import Complex, Designs, Real, population_size
from forward_models.tapers import TAPERS, taper

Reflection = complex | Sequence[complex]
"""One value for all the devices of a kind, or one for each element."""

FEED_INPUTS = frozenset(
    {"amplitude", "phase_deg", "line_phase_deg", "element_line_deg"}
    | {f"r_{device}_{part}" for device in ("shifter", "coupler") for part in ("real", "imag")}
)

_ROUNDING = 1e-12  # exp(j phase) may come out a little above 1


@dataclass(frozen=True, kw_only=True)
class FeedSettings:
    line_phase_deg: float = 45.0
    """The electrical length of each line between couplers."""
    element_line_deg: float = 0.0
    """That of the matched line from each radiator to its shifter."""
    compensate: bool = False
    """Set the shifters to undo the lines as well, so that the beam is always at `scan_deg`."""
    taper: str = "uniform"
    taper_sll_db: float = -30.0
    taper_nbar: int = 4
    taper_pedestal: float = 0.1
    r_shifter: Reflection = 0.2
    r_coupler: Reflection = 0.0
    """At the junction of each shifter and its coupler."""
    r_input: complex | None = None
    """The receiver's mismatch, and the transmitter's. If None, that of the first load."""

    def _check_feed(self, count: int | None) -> None:
        """`count` is that of the elements, if it is known yet."""
        check_range("line_phase_deg", self.line_phase_deg)
        check_range("element_line_deg", self.element_line_deg)
        check_flag("compensate", self.compensate)
        check_choice("taper", self.taper, TAPERS)  # a feed makes no difference beam
        self._taper(1)
        self._keep_reflections(count, "r_shifter", "r_coupler")
        if self.r_input is not None:
            self._keep_reflections(1, "r_input")

    def _taper(self, count: int) -> Real:
        shape = {"sll_db": self.taper_sll_db, "pedestal": self.taper_pedestal}
        return taper(self.taper, count, nbar=self.taper_nbar, **shape)

    def _keep_reflections(self, count: int | None, *names: str) -> None:
        """Check these fields, and hold any array as a tuple so that models compare and hash."""
        for name in names:
            values = sized(name, value := vars(self)[name], count)
            check_passive(name, values)
            if not np.isscalar(value):
                object.__setattr__(
                    self, name, tuple(values.tolist()) if values.size > 1 else values.item()
                )


@dataclass(frozen=True, eq=False)
class FeedDesigns:
    """A population's feeds for `rows` of `columns` elements. Each array is (designs, elements)."""

    settings: FeedSettings
    designs: Designs
    kind: Series | Parallel
    rows: int
    columns: int
    frequency_ratio: float

    def __post_init__(self) -> None:
        for name, column in self.designs.items():
            sized(name, column[0], self.count)

    @property
    def count(self) -> int:
        return self.rows * self.columns

    def column(self, name: str, default: ArrayLike) -> Real:
        """The column of that name, or else the model's own value."""
        column = np.empty((population_size(self.designs), self.count))
        column[:] = self.designs.get(name, default)
        return column

    def reflection(self, name: str) -> Complex:
        values = np.empty((population_size(self.designs), self.count), complex)
        values[:] = sized(name, vars(self.settings)[name], self.count)
        if f"{name}_real" in self.designs or f"{name}_imag" in self.designs:
            values.real = self.designs.get(f"{name}_real", values.real)
            values.imag = self.designs.get(f"{name}_imag", values.imag)
            check_passive(name, values)
        return values

    def load_ohm(self, default: complex) -> Complex:
        ohm = self.column("load_real_ohm", default.real).astype(complex)
        ohm.imag = self.designs.get("load_imag_ohm", default.imag)
        check_resistance("load_real_ohm", ohm.real.min())
        return ohm

    @lazy
    def amplitude(self) -> Real:
        default = np.outer(*map(self.settings._taper, (self.rows, self.columns))).ravel()
        amplitude = self.column("amplitude", default)
        largest = amplitude.max(1, keepdims=True)
        if amplitude.min() < 0 or largest.min() == 0:
            raise InputError(
                "amplitude must be 0 or more, and above 0 somewhere in every design. "
                "For a change of sign, give a phase_deg of 180."
            )
        return amplitude / largest

    def network(
        self, shift_deg: Real, radiator: Complex, load: Complex, r_end: complex | None = None
    ) -> Network:
        """`shift_deg` scans the beam. Unless given, the two ends take the ends of `load`."""
        settings, ratio = self.settings, self.frequency_ratio
        tree = self.kind.tree(self.rows, self.columns)
        line_deg = self.column("line_phase_deg", settings.line_phase_deg)[:, tree.entry]
        line_deg = np.ascontiguousarray(line_deg * tree.has_line)
        lead_deg = self.column("element_line_deg", settings.element_line_deg)
        if settings.compensate:
            shift_deg = shift_deg + lead_deg + path_length(tree.branches, line_deg, self.count)
        reflection = np.stack([radiator, *map(self.reflection, ("r_shifter", "r_coupler"))], -1)
        transmission = passed(reflection).astype(complex)
        transmission[..., 0] *= turn(-ratio * lead_deg)
        transmission[..., 1] *= turn(ratio * shift_deg + self.designs.get("phase_deg", 0.0))
        r_input = settings.r_input
        at_input = load[:, 0] if r_input is None else np.full(len(load), r_input, complex)
        loads = load.take(tree.entry, axis=1)
        couplers = self.kind.couplers(tree, self.amplitude**2, loads, at_input)
        return Network(
            tree,
            reflection,
            transmission,
            couplers.mixing,
            couplers.load,
            couplers.arm_reflection,
            passed(couplers.arm_reflection) * turn(-ratio * line_deg),
            load[:, -1].copy() if r_end is None else np.full(len(load), r_end, complex),
        )


def feed_kind(
    feed: str, end_load_share: float, r_sum: complex, levels: int | None = None
) -> Series | Parallel:
    check_choice("feed", feed, ("series", "parallel"))
    if feed == "parallel":
        if end_load_share:
            raise InputError("A parallel feed has no end load. Leave end_load_share at 0.")
        return Parallel(r_sum, levels)
    if r_sum or levels is not None:
        raise InputError("r_sum and levels belong to a parallel feed. Set feed to 'parallel'.")
    return Series(end_load_share)


def check_resistance(name: str, least_ohm: float) -> None:
    if least_ohm < 0:
        raise InputError(
            f"{name} has a resistance of {least_ohm:g} ohm, but a passive load gives no power. "
            f"Give 0 (a short) or more."
        )


def turn(angle_deg: Real) -> Complex:
    return np.exp(1j * math.pi / 180 * angle_deg)


def sized(name: str, value: ArrayLike, count: int | None) -> np.ndarray:
    """`value` as a flat array of finite numbers: one, or one for each of `count` elements."""
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be a number or a flat list, but is {value!r}.") from None
    check_finite(name, value)
    count = count or values.size
    if values.ndim > 1 or values.size not in (1, count):
        wanted = f"one value, or one for each of the {count} elements" if count > 1 else "one value"
        raise InputError(f"{name} is shaped {values.shape}. Give {wanted}.")
    return values.reshape(-1)


def check_passive(name: str, reflection: Complex) -> None:
    if (largest := np.abs(reflection).max()) > 1 + _ROUNDING:
        raise InputError(
            f"{name} has a magnitude of {largest:.6g}, but a passive device reflects at most 1. "
            f"Give a field ratio, not dB or a VSWR."
        )


def check_flag(name: str, value: bool) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, but is {value!r}.")
