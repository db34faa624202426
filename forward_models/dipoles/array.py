"""Parallel dipoles coupled through their mutual impedances (Zhang et al., eqs. 1-12)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache, partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models._numerics.symmetric import SymmetricSystem
from forward_models.dipoles import fields as dipole_fields
from forward_models.dipoles import impedance
from forward_models.errors import InputError, check_finite, check_positive, check_range
from forward_models.excitation import DrivenLayout, check_operating_point
from forward_models.model import Complex, Gradient, Model, Real, as_designs
from forward_models.pattern import Pattern, Waves, direction_cosines, power_to_db

MOST_DIPOLES = 2000
_GEOMETRY = frozenset({"x_wl", "y_wl", "length_wl"})
_INPUTS = _GEOMETRY | {"amplitude", "phase_deg", "load_real_ohm", "load_imag_ohm"}


@dataclass(frozen=True)
class DipoleArray:
    """Thin centre-fed dipoles along y, coupled by their mutual impedances.

    It radiates with 1 V a port behind `source_ohm`, and scatters with `load_ohm` on each port.
    `reference_ohm` is the line against which VSWR is taken. `coupling_ohm`, a measured port
    impedance matrix, stands in for the computed one of a fixed layout.
    """

    load_ohm: complex = 50.0
    length_wl: float = 0.5
    radius_wl: float = 0.005
    source_ohm: complex = 0.0
    reference_ohm: float = 50.0
    scan_deg: float = 0.0
    scan_phi_deg: float = 0.0
    frequency_ratio: float = 1.0
    coupling_ohm: Complex | None = field(default=None, repr=False)

    inputs: ClassVar[frozenset[str]] = _INPUTS
    differentiable: ClassVar[frozenset[str]] = _INPUTS - {"length_wl"}
    provides: ClassVar[frozenset[str]] = frozenset(
        {"radiation", "rcs", "radiated_power_w", "active_reflection"}
    )
    thread_safe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_operating_point(self.scan_deg, self.scan_phi_deg, self.frequency_ratio)
        for name in ("length_wl", "radius_wl", "reference_ohm"):
            check_positive(name, getattr(self, name))
        for name in ("load_ohm", "source_ohm"):
            check_finite(name, value := getattr(self, name))
            if np.ndim(value):
                raise InputError(f"{name} is one value for all ports, but is {value!r}.")
            check_range(f"The resistance of {name}", value.real, low=0)
        _own_impedance(self.length_wl * self.frequency_ratio, self.radius_wl * self.frequency_ratio)
        if self.coupling_ohm is not None:
            object.__setattr__(self, "coupling_ohm", _reciprocal(self.coupling_ohm))
            if self.frequency_ratio != 1:
                raise InputError("A measured coupling holds at its own frequency only.")

    @property
    def fixed(self) -> frozenset[str]:
        """The columns that no study may vary: a measured matrix holds for one geometry."""
        return frozenset() if self.coupling_ohm is None else _GEOMETRY

    def full_wave_model(self) -> Model:
        """The same dipoles and settings on the full-wave solver."""
        from forward_models.fullwave import FullWaveDipoles

        shared = {each.name for each in fields(FullWaveDipoles)} & vars(self).keys()
        return FullWaveDipoles(**{name: vars(self)[name] for name in shared})

    def solve(self, designs: Mapping[str, ArrayLike]) -> "DipoleSolution":
        point = self.scan_deg, self.scan_phi_deg, self.frequency_ratio
        return DipoleSolution(
            self, DrivenLayout(as_designs(designs, _INPUTS), *point, MOST_DIPOLES)
        )


_own_impedance = lru_cache(maxsize=64)(impedance.self_impedance)


def _reciprocal(matrix: ArrayLike) -> Complex:
    check_finite("coupling_ohm", matrix)
    z = np.asarray(matrix, complex)
    if z.ndim != 2 or z.shape[0] != z.shape[1]:
        raise InputError(f"coupling_ohm must be a square matrix, but is shaped {z.shape}.")
    if np.abs(z - z.T).max() > 0.05 * np.abs(z).max():
        raise InputError(
            "coupling_ohm differs from its transpose by more than 5%, which passive dipoles "
            "cannot. Check the measurement and its port order."
        )
    return (z + z.T) / 2


class DipoleSolution:
    """The fields of a population, each computed when it is first asked for."""

    def __init__(self, model: DipoleArray, layout: DrivenLayout) -> None:
        self._model, self._layout = model, layout
        ratio = model.frequency_ratio
        self._length = layout.column("length_wl", model.length_wl) * ratio
        self._geometry = layout.x_wl, layout.y_wl, self._length
        shape, radius = self._length.shape, model.radius_wl * ratio
        self._equal = "length_wl" not in layout.designs or not np.ptp(self._length)
        own = (
            np.full(shape, _own_impedance(self._length[0, 0], radius))
            if self._equal
            else impedance.self_impedance(self._length, radius)
        )
        impedance.check_clearance(*self._geometry, np.full(shape, radius))
        self._load = np.full(shape, model.load_ohm, complex)
        self._load.real = layout.designs.get("load_real_ohm", model.load_ohm.real)
        self._load.imag = layout.designs.get("load_imag_ohm", model.load_ohm.imag)
        if self._load.real.min() < 0:
            raise InputError("load_real_ohm must be at least 0: a passive load gives no power.")
        if model.coupling_ohm is None:
            self.impedance_ohm = impedance.fill_impedances(*self._geometry, own)
        elif len(model.coupling_ohm) == shape[1]:
            self.impedance_ohm = np.repeat(model.coupling_ohm[None], shape[0], axis=0)
        else:
            raise InputError(
                f"coupling_ohm has {len(model.coupling_ohm)} ports, but the layout has "
                f"{shape[1]} elements. Give the layout that was measured."
            )

    @lazy
    def _driven(self) -> SymmetricSystem:
        source = np.full(self._length.shape, self._model.source_ohm, complex)
        return SymmetricSystem(self.impedance_ohm, source)

    @lazy
    def _loaded(self) -> SymmetricSystem:
        return SymmetricSystem(self.impedance_ohm, self._load)

    @lazy
    def current_a(self) -> Complex:
        """Feed currents when transmitting (eq. 1)."""
        return self._driven.solve(self._layout.drive)

    @property
    def radiation(self) -> Pattern:
        layout = self._layout
        return Pattern(
            partial(dipole_fields.radiated_field, self.current_a, *self._geometry),
            layout.x_wl,
            layout.plane_y_wl,
            taper=layout.amplitude,
            steer=layout.steer,
            overhang_wl=self._overhang_wl,
            waves=self._radiation_waves if self._is_sum_of_waves else None,
            gradient=self._radiation_gradient,
        )

    @property
    def rcs(self) -> Pattern:
        return Pattern(
            partial(dipole_fields.monostatic_field, self._loaded.inverse, *self._geometry),
            self._layout.x_wl,
            self._layout.plane_y_wl,
            two_way=True,
            overhang_wl=self._overhang_wl,
            waves=self._rcs_waves if self._is_sum_of_waves else None,
            gradient=self._rcs_gradient,
        )

    def bistatic_rcs_db(
        self, incident_deg: tuple[float, float], theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0
    ) -> Real:
        """RCS, (designs, *directions), when lit from (theta, phi) = `incident_deg`."""
        u, v = (cosine.reshape(1) for cosine in direction_cosines(*incident_deg))
        lit = [dipole_fields.steering(*one, u, v)[0] for one in zip(*self._geometry, strict=True)]
        current = self._loaded.solve(np.array(lit) / np.pi)
        scattered = partial(dipole_fields.radiated_field, current, *self._geometry)
        return Pattern(scattered, self._layout.x_wl).level_db(theta_deg, phi_deg) + power_to_db(
            4 * np.pi
        )

    @lazy
    def radiated_power_w(self) -> Real:
        return np.vecdot(self.current_a, self._resistive_volts).real / 2

    def radiated_power_gradient(self) -> Gradient:
        direct = (self.current_a.conj()[:, :, None] * self.current_a[:, None]).real / 2
        return self._through_currents(self._resistive_volts.conj(), direct=direct)

    @lazy
    def _resistive_volts(self) -> Complex:
        return np.matvec(self.impedance_ohm.real, self.current_a)

    @lazy
    def active_reflection(self) -> Complex:
        """At each port, with all driven; 0 where the amplitude is 0, since nothing is sent."""
        forward = self._forward_volts
        reflected = forward - 2 * self._model.reference_ohm * self.current_a
        return np.where(self._layout.amplitude != 0, reflected / forward, 0)

    def active_reflection_gradient(self, by_reflection: Complex) -> Gradient:
        """The gradient of L, where dL = Re(by_reflection d active_reflection)."""
        scale = 2 * self._model.reference_ohm * by_reflection / self._forward_volts**2
        by_current, by_drive = -scale * self._layout.drive, scale * self.current_a
        return self._through_currents(by_current, by_drive=by_drive)

    @lazy
    def _forward_volts(self) -> Complex:
        """Twice the wave sent into each port: its voltage plus Z0 times its current."""
        model = self._model
        return self._layout.drive + (model.reference_ohm - model.source_ohm) * self.current_a

    @property
    def _overhang_wl(self) -> float:
        return 0.0 if self._layout.plane_y_wl is None else float(self._length.max())

    @property
    def _is_sum_of_waves(self) -> bool:
        return self._equal or self._layout.plane_y_wl is None

    @lazy
    def _factor(self) -> Real:
        """The element factors in the cut. Over a plane they are all one envelope."""
        if self._layout.plane_y_wl is None:
            return np.tan(np.pi / 2 * self._length)
        return np.ones(self._length.shape)

    def _radiation_waves(self) -> Waves:
        weight = dipole_fields.VOLTS_PER_AMPERE * self._factor * self.current_a
        x, y = self._layout.x_wl, self._layout.plane_y_wl
        return Waves(weight, x, y, None if y is None else partial(self._envelope, 1))

    def _rcs_waves(self) -> Waves:
        weight = dipole_fields.pair_waves(self._loaded.inverse, self._factor)
        x, y = dipole_fields.pair_positions(self._layout.x_wl), self._layout.plane_y_wl
        if y is None:
            return Waves(weight, x)
        return Waves(weight, x, dipole_fields.pair_positions(y), partial(self._envelope, 2))

    def _envelope(self, passes: int, u: Real, v: Real) -> Real:
        return dipole_fields.element_factor(self._length[0, 0], np.ascontiguousarray(v)) ** passes

    def _radiation_gradient(self, u: Real, v: Real, share: Real) -> Gradient:
        adjoint = dipole_fields.radiation_adjoint(self.current_a, *self._geometry, u, v, share)
        return self._through_currents(*adjoint)

    def _rcs_gradient(self, u: Real, v: Real, share: Real) -> Gradient:
        inverse = self._loaded.inverse
        sensitivity, *at_fixed = dipole_fields.monostatic_adjoint(
            inverse, *self._geometry, u, v, share
        )
        gradient = self._through_impedances(sensitivity, *at_fixed)
        by_load = np.diagonal(sensitivity, axis1=1, axis2=2)
        loads = {"load_real_ohm": by_load.real, "load_imag_ohm": -by_load.imag}
        return gradient | {name: by for name, by in loads.items() if name in self._layout.designs}

    def _through_currents(
        self,
        by_current: Complex,
        by_x: Real | float = 0.0,
        by_y: Real | float = 0.0,
        by_drive: Complex | float = 0.0,
        direct: Real | None = None,
    ) -> Gradient:
        """Z dI = dV - dZ I, and Z is symmetric, so its factors also give the adjoint."""
        adjoint = self._driven.solve(by_current)
        sensitivity = -adjoint[:, :, None] * self.current_a[:, None]
        if direct is not None:
            sensitivity += direct
        return self._through_impedances(sensitivity, by_x, by_y, adjoint + by_drive)

    def _through_impedances(
        self,
        sensitivity: Complex,
        by_x: Real | float,
        by_y: Real | float,
        by_drive: Complex | None = None,
    ) -> Gradient:
        along_y = "y_wl" in self._layout.designs
        coupled_x, coupled_y = impedance.position_gradient(*self._geometry, sensitivity, along_y)
        return self._layout.gradient(by_x + coupled_x, by_y + coupled_y, by_drive)
