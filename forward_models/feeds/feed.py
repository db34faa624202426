"""The settings that all feed models share, and the network that they and a population make."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from forward_models.errors import (
    InputError,
    check_choice,
    check_count,
    check_finite,
    check_positive,
    check_range,
)
from forward_models.excitation import LARGEST_APERTURE_WL, check_operating_point
from forward_models.feeds.couplers import Parallel, Series
from forward_models.feeds.network import Network, passed
from forward_models.feeds.tree import path_length
from forward_models.model import Complex, Designs, Real, as_designs, population_size
from forward_models.tapers import taper

Reflection = complex | Sequence[complex]
"""One value for all the devices of a kind, or one for each element."""

METHODS = ("paper", "trace", "exact")

_ROUNDING = 1e-12  # exp(j phase) may come out a little above 1


@dataclass(frozen=True, kw_only=True)
class Feed:
    """Element 1 is at the origin, nearest a series feed's input, and the rest run toward -x."""

    elements: int = 50
    spacing_wl: float = 0.4
    scan_deg: float = 0.0
    """What the shifters are set for. A series feed's lines squint the beam from it."""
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
    method: str = "exact"
    frequency_ratio: float = 1.0
    """Scales every length. The shifters are set anew, and given reflections stay as they are."""

    thread_safe: ClassVar[bool] = True
    provides: ClassVar[frozenset[str]] = frozenset(
        {"radiation", "rcs", "radiated_power_w", "available_power_w", "active_reflection"}
    )
    inputs: ClassVar[frozenset[str]] = frozenset(
        {"amplitude", "phase_deg", "line_phase_deg", "element_line_deg"}
        | {f"r_{device}_{part}" for device in ("shifter", "coupler") for part in ("real", "imag")}
    )

    def __post_init__(self) -> None:
        check_count("elements", self.elements, high=100_000)
        check_positive("spacing_wl", self.spacing_wl)
        check_operating_point(self.scan_deg, 0.0, self.frequency_ratio)
        aperture_wl = (self.elements - 1) * self.spacing_wl * self.frequency_ratio
        check_range("The aperture in wavelengths", aperture_wl, 0, LARGEST_APERTURE_WL)
        check_range("line_phase_deg", self.line_phase_deg)
        check_range("element_line_deg", self.element_line_deg)
        check_flag("compensate", self.compensate)
        check_choice("method", self.method, METHODS)
        self._taper(self.elements)
        self._keep_reflections("r_shifter", "r_coupler")
        self._keep_reflections("r_input", per_element=False)

    @property
    def _rows(self) -> int:
        return 1

    @property
    def _count(self) -> int:
        return self._rows * self.elements

    def _taper(self, count: int) -> Real:
        shape = {"sll_db": self.taper_sll_db, "pedestal": self.taper_pedestal}
        return taper(self.taper, count, nbar=self.taper_nbar, **shape)

    def _keep_reflections(self, *names: str, per_element: bool = True) -> None:
        """Check these fields, and hold any array as a tuple so that models compare and hash."""
        for name in names:
            if (value := getattr(self, name)) is None and not per_element:
                continue
            values = sized(name, value, self._count if per_element else 1)
            check_passive(name, values)
            if not np.isscalar(value):
                object.__setattr__(
                    self, name, tuple(values.tolist()) if values.size > 1 else values.item()
                )

    def _designs(self, columns: Mapping[str, ArrayLike]) -> Designs:
        designs = as_designs(columns, self.inputs)
        for name, column in designs.items():
            sized(name, column[0], self._count)
        return designs

    def _column(self, designs: Designs, name: str, default: ArrayLike) -> Real:
        """(designs, elements): the column of that name, or else the model's own value."""
        column = np.empty((population_size(designs), self._count))
        column[:] = designs.get(name, default)
        return column

    def _reflection(self, designs: Designs, name: str) -> Complex:
        values = np.empty((population_size(designs), self._count), complex)
        values[:] = getattr(self, name)
        if f"{name}_real" in designs or f"{name}_imag" in designs:
            values.real = designs.get(f"{name}_real", values.real)
            values.imag = designs.get(f"{name}_imag", values.imag)
            check_passive(name, values)
        return values

    def _amplitude(self, designs: Designs) -> Real:
        default = np.outer(self._taper(self._rows), self._taper(self.elements)).ravel()
        amplitude = self._column(designs, "amplitude", default)
        largest = amplitude.max(1, keepdims=True)
        if amplitude.min() < 0 or largest.min() == 0:
            raise InputError(
                "amplitude must be 0 or more, and above 0 somewhere in every design. "
                "For a change of sign, give a phase_deg of 180."
            )
        return amplitude / largest

    def _network(
        self,
        designs: Designs,
        kind: Series | Parallel,
        amplitude: Real,
        shift_deg: Real,
        radiator: Complex,
        load: Complex,
        r_end: complex | None = None,
    ) -> Network:
        """`shift_deg` scans the beam. Unless given, the two ends take the ends of `load`."""
        tree = kind.tree(self._rows, self.elements)
        line_deg = self._column(designs, "line_phase_deg", self.line_phase_deg)[:, tree.entry]
        line_deg = np.ascontiguousarray(line_deg * tree.has_line)
        lead_deg = self._column(designs, "element_line_deg", self.element_line_deg)
        if self.compensate:
            shift_deg = shift_deg + lead_deg + path_length(tree.branches, line_deg, self._count)
        others = (self._reflection(designs, name) for name in ("r_shifter", "r_coupler"))
        reflection = np.stack([radiator, *others], -1)
        transmission = passed(reflection).astype(complex)
        transmission[..., 0] *= turn(-self.frequency_ratio * lead_deg)
        phase_deg = designs.get("phase_deg", 0.0)
        transmission[..., 1] *= turn(self.frequency_ratio * shift_deg + phase_deg)
        at_input = load[:, 0] if self.r_input is None else np.full(len(load), self.r_input, complex)
        couplers = kind.couplers(tree, amplitude**2, load.take(tree.entry, axis=1), at_input)
        return Network(
            tree,
            reflection,
            transmission,
            couplers.mixing,
            couplers.load,
            couplers.arm_reflection,
            passed(couplers.arm_reflection) * turn(-self.frequency_ratio * line_deg),
            load[:, -1].copy() if r_end is None else np.full(len(load), r_end, complex),
        )

    def _beam(self, kind: Series | Parallel, cosine: float, spacing_wl: float) -> float:
        """The beam's direction cosine along one axis, with the shifters set for `cosine`."""
        if self.compensate or not kind.squints:
            return cosine
        lag, period = (self.frequency_ratio * x for x in (self.line_phase_deg / 360, spacing_wl))
        turns = period * cosine - (lag - round(lag))
        if abs(turns) > period:  # out of sight, so a grating lobe may take its place
            turns -= round(turns)
        return min(max(turns / period, -1.0), 1.0)


def turn(angle_deg: Real) -> Complex:
    return np.exp(1j * math.pi / 180 * angle_deg)


def sized(name: str, value: ArrayLike, count: int) -> np.ndarray:
    """`value` as a flat array of finite numbers: one, or one for each of `count` elements."""
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be a number or a flat list, but is {value!r}.") from None
    check_finite(name, value)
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
