"""Where an array's elements stand and how they are driven: what the placement models share."""

import math
from dataclasses import dataclass

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.errors import InputError, check_positive, check_range
from forward_models.model import Complex, Designs, Gradient, Real

LARGEST_APERTURE_WL = 5000.0


def check_operating_point(scan_deg: float, scan_phi_deg: float, frequency_ratio: float) -> None:
    check_range("scan_deg", scan_deg, -90, 90)
    check_range("scan_phi_deg", scan_phi_deg)
    check_positive("frequency_ratio", frequency_ratio)


@dataclass(frozen=True, eq=False)
class DrivenLayout:
    """A population's positions and drive, each (designs, N), at the frequency to be solved.

    The beam is steered anew at each frequency, as by time delays, so it does not squint.
    """

    designs: Designs
    scan_deg: float
    scan_phi_deg: float
    frequency_ratio: float
    most_elements: int

    def __post_init__(self) -> None:
        if "x_wl" not in self.designs:
            raise InputError("The design has no x_wl. Give a layout, or variables that place one.")
        count = self.designs["x_wl"].shape[1]
        if count > self.most_elements:
            raise InputError(
                f"This model takes at most {self.most_elements} elements, not {count}."
            )
        if any(column.shape[1] > count for column in self.designs.values()):
            raise InputError("x_wl must give a position for each element.")
        span = self.frequency_ratio * max(
            np.ptp(self.designs[axis], axis=1).max() for axis in {"x_wl", "y_wl"} & {*self.designs}
        )
        if span > LARGEST_APERTURE_WL:
            raise InputError(
                f"The aperture is {span:g} wavelengths, and the limit is {LARGEST_APERTURE_WL:g}. "
                "Are the positions in wavelengths?"
            )
        if "amplitude" in self.designs and not self.designs["amplitude"].any():
            raise InputError(
                "Every amplitude is 0, so nothing radiates. Drive at least one element."
            )

    def column(self, name: str, default: float) -> Real:
        full = np.empty(self.designs["x_wl"].shape)
        full[:] = self.designs.get(name, default)
        return full

    @lazy
    def x_wl(self) -> Real:
        return self.designs["x_wl"] * self.frequency_ratio

    @lazy
    def y_wl(self) -> Real:
        return self.column("y_wl", 0.0) * self.frequency_ratio

    @lazy
    def plane_y_wl(self) -> Real | None:
        """`y_wl`, or None if the elements lie on one line along x."""
        y = self.designs.get("y_wl")
        return None if y is None or not np.ptp(y, axis=1).any() else self.y_wl

    @lazy
    def steer(self) -> tuple[float, float]:
        sine, phi = math.sin(math.radians(self.scan_deg)), math.radians(self.scan_phi_deg)
        if self.plane_y_wl is None and abs(sine * math.sin(phi)) > 1e-12:
            raise InputError("A line along x scans only in its own plane. Set scan_phi_deg to 0.")
        return sine * math.cos(phi), sine * math.sin(phi)

    @lazy
    def amplitude(self) -> Real:
        return self.column("amplitude", 1.0)

    @lazy
    def _phasor(self) -> Complex:
        if not self.scan_deg and "phase_deg" not in self.designs:
            return np.ones(self.x_wl.shape, complex)
        delay = 2 * np.pi * (self.x_wl * self.steer[0] + self.y_wl * self.steer[1])
        return np.exp(1j * (np.radians(self.column("phase_deg", 0.0)) - delay))

    @lazy
    def drive(self) -> Complex:
        return self.amplitude * self._phasor

    def gradient(self, by_x: Real, by_y: Real, by_drive: Complex | None = None) -> Gradient:
        """The gradient in the design's columns, where dL = by_x dx + by_y dy + Re(by_drive dV)."""
        gradient = {}
        if by_drive is not None:
            by_phase = -(by_drive * self.drive).imag
            if self.scan_deg:
                by_x = by_x - 2 * np.pi * self.steer[0] * by_phase
                by_y = by_y - 2 * np.pi * self.steer[1] * by_phase
            if "amplitude" in self.designs:
                gradient["amplitude"] = (by_drive * self._phasor).real
            if "phase_deg" in self.designs:
                gradient["phase_deg"] = np.radians(by_phase)
        gradient["x_wl"] = by_x * self.frequency_ratio
        if "y_wl" in self.designs:
            gradient["y_wl"] = by_y * self.frequency_ratio
        return gradient
