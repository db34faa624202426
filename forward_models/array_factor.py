"""Uncoupled elements: the radiation array factor, and the array RCS factor (Lu et al., eqs. 14-15).

The RCS factor is the array factor with every phase doubled, since the wave goes there and back,
and with no weights, since every element is taken to scatter alike.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models._numerics.waves import level_gradient, sum_waves
from forward_models.element import ElementPattern
from forward_models.errors import InputError
from forward_models.excitation import DrivenLayout, check_operating_point
from forward_models.model import FREE_SPACE_OHM, Complex, Gradient, Real, as_designs
from forward_models.pattern import Pattern, Waves

_MOST_ELEMENTS = 20_000
_INPUTS = frozenset({"x_wl", "y_wl", "amplitude", "phase_deg"})


@dataclass(frozen=True)
class ArrayFactor:
    """Radiation and RCS array factors of a line or a plane, times optional element patterns.

    Without `element_pattern` an element radiates 1 V in all directions, and without `element_rcs`
    it scatters one square wavelength. `relative` divides the RCS factor by its peak, N^2.
    """

    element_pattern: ElementPattern | None = None
    element_rcs: ElementPattern | None = None
    relative: bool = False
    scan_deg: float = 0.0
    scan_phi_deg: float = 0.0
    frequency_ratio: float = 1.0

    inputs: ClassVar[frozenset[str]] = _INPUTS
    differentiable: ClassVar[frozenset[str]] = _INPUTS
    thread_safe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_operating_point(self.scan_deg, self.scan_phi_deg, self.frequency_ratio)
        for name in ("element_pattern", "element_rcs"):
            if not isinstance(getattr(self, name), ElementPattern | None):
                raise InputError(f"{name} must be an ElementPattern: see read_element_pattern.")

    @property
    def provides(self) -> frozenset[str]:
        # An element's table says nothing of the rear half space, so the power is then unknown.
        power = [] if self.element_pattern else ["radiated_power_w"]
        return frozenset(["radiation", "rcs", *power])

    def solve(self, designs: Mapping[str, ArrayLike]) -> "FactorSolution":
        point = self.scan_deg, self.scan_phi_deg, self.frequency_ratio
        return FactorSolution(
            self, DrivenLayout(as_designs(designs, _INPUTS), *point, _MOST_ELEMENTS)
        )


@dataclass(frozen=True, eq=False)
class FactorSolution:
    model: ArrayFactor
    layout: DrivenLayout

    @lazy
    def radiation(self) -> Pattern:
        return _pattern(self.layout, self.layout.drive, self.model.element_pattern, two_way=False)

    @lazy
    def rcs(self) -> Pattern:
        shape = self.layout.x_wl.shape
        weight = np.full(shape, 1 / shape[1] if self.model.relative else 1, complex)
        return _pattern(self.layout, weight, self.model.element_rcs, two_way=True)

    @lazy
    def radiated_power_w(self) -> Real:
        return np.vecdot(self.layout.drive, self._power_terms[0]).real

    def radiated_power_gradient(self) -> Gradient:
        coupled, by_x, by_y = self._power_terms
        return self.layout.gradient(by_x, by_y, 2 * coupled.conj())

    @lazy
    def _power_terms(self) -> tuple[Complex, Real, Real]:
        """R w, where the power is w^H R w and R is sinc(2 d), and its gradient in x and y."""
        x, y, drive = self.layout.x_wl, self.layout.y_wl, self.layout.drive
        coupled, by_x, by_y = np.zeros_like(drive), np.zeros_like(x), np.zeros_like(x)
        for n in range(x.shape[1]):  # a row at a time, so that memory stays linear in N
            dx, dy = x[:, n, None] - x, y[:, n, None] - y
            d = np.maximum(np.hypot(dx, dy), 1e-150)
            sinc = np.sinc(2 * d)
            coupled[:, n] = (sinc * drive).sum(1)
            pull = 2 * (drive[:, n, None].conj() * drive).real * (np.cos(2 * np.pi * d) - sinc) / d
            by_x[:, n], by_y[:, n] = (pull * dx / d).sum(1), (pull * dy / d).sum(1)
        watts = 2 * np.pi / FREE_SPACE_OHM
        return watts * coupled, watts * by_x, watts * by_y


def _pattern(
    layout: DrivenLayout, weight: Complex, element: ElementPattern | None, two_way: bool
) -> Pattern:
    passes = 2 if two_way else 1
    x, y = passes * layout.x_wl, passes * layout.y_wl
    envelope = element.field if element else None

    def field(u: Real, v: Real) -> Complex:
        factor = sum_waves(weight, x, y, u, v)
        return factor * envelope(u, v) if envelope else factor

    def gradient(u: Real, v: Real, share: Real) -> Gradient:
        by_weight, by_x, by_y = level_gradient(weight, x, y, u, v, share)
        return layout.gradient(passes * by_x, passes * by_y, None if two_way else by_weight)

    return Pattern(
        field,
        layout.x_wl,
        layout.plane_y_wl,
        taper=None if two_way else layout.amplitude,
        two_way=two_way,
        steer=(0.0, 0.0) if two_way else layout.steer,
        waves=lambda: Waves(weight, x, None if layout.plane_y_wl is None else y, envelope),
        gradient=gradient,
    )
