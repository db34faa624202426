"""The port model: what follows for any radiator, once its ports have sources and loads."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from forward_models._numerics.lazy import lazy
from forward_models.circuit import Circuit, Termination
from forward_models.directions import Directions
from forward_models.errors import InputError, check_finite, check_positive, check_range
from forward_models.excitation import WEIGHTS, DrivenLayout, check_operating_point
from forward_models.model import Complex, Gradient, Model, Real
from forward_models.pattern import HORIZON, Pattern, check_view
from forward_models.radiator import Radiator

LOADS = ("load_real_ohm", "load_imag_ohm")
PORT_INPUTS = frozenset({*WEIGHTS, *LOADS, "driven"})
RADIATES = frozenset(
    {"radiation", "realised", "polarisation", "radiated_power_w", "available_power_w"}
    | {"active_reflection", "impedance_ohm"}
)
SCATTERS = frozenset({"rcs", "bistatic"})

_LEAST_OHM = 1e-6  # the root of a resistance has no finite slope at 0


@runtime_checkable
class PortModel(Model, Protocol):
    """A model whose solution is `PortSolution(model, model.radiator(designs))`."""

    @property
    def load_ohm(self) -> complex: ...
    @property
    def source_ohm(self) -> complex: ...
    @property
    def reference_ohm(self) -> float: ...
    @property
    def scan_deg(self) -> float: ...
    @property
    def scan_phi_deg(self) -> float: ...
    @property
    def frequency_ratio(self) -> float: ...
    @property
    def region(self) -> str | None: ...
    @property
    def component(self) -> str: ...

    def radiator(self, designs: Mapping[str, ArrayLike]) -> Radiator: ...


def check_ports(model: PortModel) -> None:
    check_operating_point(model.scan_deg, model.scan_phi_deg, model.frequency_ratio)
    check_view(model.region, model.component)
    check_positive("reference_ohm", model.reference_ohm)
    for name, value in (("load_ohm", model.load_ohm), ("source_ohm", model.source_ohm)):
        check_finite(name, value)
        if np.ndim(value):
            raise InputError(f"{name} is one value for all ports, but is {value!r}.")
        check_range(f"The resistance of {name}", value.real, low=0)


class Terminated:
    """What a radiator gives, whatever its ports are joined to. Each is computed when asked for."""

    def __init__(self, model: PortModel, radiator: Radiator) -> None:
        self._model, self.radiator = model, radiator

    @property
    def _sending(self) -> Circuit:
        raise NotImplementedError

    @property
    def _scattering(self) -> Circuit:
        raise NotImplementedError

    @property
    def radiation(self) -> Pattern:
        """rE in volts, when transmitting."""
        return self._sending.radiation.polarised(self._model.component)

    @property
    def current_a(self) -> Complex:
        """Through each port, when transmitting."""
        return self._sending.current_a

    @property
    def radiated_power_w(self) -> Real:
        """(designs,): what `radiation` carries."""
        return self._sending.radiated_power_w

    def radiated_power_gradient(self) -> Gradient:
        return self._sending.radiated_power_gradient()

    @property
    def rcs(self) -> Pattern:
        """Monostatic, in square wavelengths, with the loads or the feed on the ports."""
        return self._scattering.rcs

    def bistatic(self, theta_deg: float, phi_deg: float = 0.0) -> Pattern:
        """The RCS in both polarisations together, when lit from one direction.

        Parameters
        ----------
        theta_deg, phi_deg : float
            Where the radar is, from broadside and from x toward y.

        Returns
        -------
        Pattern
            In square wavelengths, over the directions of the receiver.
        """
        under = Directions.from_angles(theta_deg, phi_deg).w.item() < HORIZON
        if under and self.radiator.rear == "ground":
            raise InputError(f"A radar {theta_deg:g} degrees from broadside is under the ground.")
        return self._scattering.bistatic(theta_deg, phi_deg)

    def bistatic_rcs_db(
        self, incident_deg: tuple[float, float], theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0
    ) -> Real:
        """Levels of `bistatic`.

        Parameters
        ----------
        incident_deg : (float, float)
            The radar's theta and phi.
        theta_deg, phi_deg : array_like
            The receiver's directions, which broadcast.

        Returns
        -------
        ndarray, (designs, *directions)
            dB re one square wavelength.
        """
        return self.bistatic(*incident_deg).level_db(theta_deg, phi_deg)

    def scattering_modes(
        self, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0
    ) -> dict[str, Complex]:
        """Wang's two parts of the monostatic field.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            Directions, from broadside and from x toward y. They broadcast.

        Returns
        -------
        dict of str to ndarray, (designs, directions)
            Fields whose squared magnitude is in square wavelengths. `structural` is that with every
            port matched to `reference_ohm`, and `antenna` what the loads or the feed add.
        """
        ohm = np.full(self.radiator.layout.x_wl.shape, self._model.reference_ohm, complex)
        matched = Circuit(self.radiator, Termination(ohm, lambda: 0 * ohm, lambda *by: {}))
        toward = Directions.from_angles(theta_deg, phi_deg)
        structural, total = (each.far_field.values(toward) for each in (matched.rcs, self.rcs))
        return {"structural": structural, "antenna": total - structural}

    @lazy
    def impedance_ohm(self) -> Complex:
        """The ports' own Z matrix, (designs, P, P)."""
        z, p = self.radiator.matrix_ohm, self.radiator.ports
        if p == z.shape[1]:
            return z
        return z[:, :p, :p] - z[:, :p, p:] @ np.linalg.solve(z[:, p:, p:], z[:, p:, :p])


class PortSolution(Terminated):
    """A source and a load for each port. A parasitic element has its load alone, always."""

    def __init__(self, model: PortModel, radiator: Radiator) -> None:
        super().__init__(model, radiator)
        self._layout = layout = radiator.layout
        self._driven = layout.designs.get("driven", 1.0)
        self._load = port_loads(layout, model.load_ohm)

    @lazy
    def _sending(self) -> Circuit:
        """Zhang's sources: 1 V for each unit of amplitude, behind `source_ohm`."""
        layout, parasitic = self._layout, 1 - self._driven

        def pull_back(by_ohm: Complex, by_volts: Complex | None) -> Gradient:
            assert by_volts is not None
            return layout.pull_back_drive(by_volts) | _by_loads(layout, by_ohm, parasitic)

        ohm = np.where(parasitic, self._load, self._model.source_ohm)
        termination = Termination(ohm, lambda: layout.drive, pull_back)
        return Circuit(self.radiator, termination, self._model.region)

    @lazy
    def _scattering(self) -> Circuit:
        """The loads, and behind each the source that offers it amplitude^2 watts."""
        layout, resistance = self._layout, self._load.real

        def pull_back(by_ohm: Complex, by_volts: Complex | None) -> Gradient:
            gradient = _by_loads(layout, by_ohm)
            if by_volts is None:
                return gradient
            if LOADS[0] in gradient:
                slope = np.sqrt(2 / np.maximum(resistance, _LEAST_OHM))
                gradient[LOADS[0]] = gradient[LOADS[0]] + (by_volts * layout.drive).real * slope
            return gradient | layout.pull_back_drive(by_volts * np.sqrt(8 * resistance))

        sources = Termination(self._load, lambda: np.sqrt(8 * resistance) * layout.drive, pull_back)
        return Circuit(self.radiator, sources, self._model.region)

    @property
    def realised(self) -> Pattern:
        """With each port driven through its load; by reciprocity, the pattern on receive."""
        return self._scattering.radiation.polarised(self._model.component)

    def embedded_patterns(self, theta_deg: ArrayLike, phi_deg: ArrayLike = 0.0) -> Complex:
        """Each port's far field when it alone is driven, and every other has its load.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            Directions, which broadcast.

        Returns
        -------
        ndarray, (designs, ports, *directions, 2)
            rE along theta and along phi, in peak volts for 1 W sent through the port's load, with
            the phase referred to the origin. Under a ground it is 0.
        """
        toward = Directions.from_angles(theta_deg, phi_deg)
        theta, phi = np.radians(np.broadcast_arrays(theta_deg, phi_deg), dtype=float)
        down = np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)
        units = np.reshape([down, (-np.sin(phi), np.cos(phi), 0 * phi)], (2, 3, 1, -1))
        fields = np.stack(
            [self._scattering.port_fields(replace(toward, along=e)) for e in units], -1
        )
        fields *= np.sqrt(8 * self._load.real)[..., None, None]
        fields[:, :, (toward.w[0] < HORIZON) & (self.radiator.rear == "ground")] = 0
        return fields.reshape(*self._load.shape, *theta.shape, 2)

    @property
    def available_power_w(self) -> Real:
        """What is sent to a pure reactance counts too, though all of it comes back."""
        return np.sum(self._layout.amplitude**2, axis=1)

    def available_power_gradient(self) -> Gradient:
        return self._layout.pull_back_ports({"amplitude": 2 * self._layout.amplitude})

    @lazy
    def active_reflection(self) -> Complex:
        """At each port, with all driven; 0 where the amplitude is 0, since nothing is sent."""
        reflected = self._forward_volts - 2 * self._model.reference_ohm * self.current_a
        return np.where(self._layout.amplitude != 0, reflected / self._forward_volts, 0)

    def active_reflection_gradient(self, by_reflection: Complex) -> Gradient:
        scale = 2 * self._model.reference_ohm * by_reflection / self._forward_volts**2
        return self._sending.pull_back_currents(
            -scale * self._layout.drive, {}, scale * self.current_a
        )

    @lazy
    def _forward_volts(self) -> Complex:
        """Twice the wave sent into each driven port: its voltage plus Z0 times its current."""
        drop = (self._model.reference_ohm - self._model.source_ohm) * self.current_a
        return np.where(self._layout.amplitude != 0, self._layout.drive + drop, 1)


def port_loads(layout: DrivenLayout, load_ohm: complex) -> Complex:
    """The design's own; failing those, `load_ohm` on driven ports and a short on the others."""
    default = load_ohm * layout.designs.get("driven", 1.0)
    loads = np.empty(layout.x_wl.shape, complex)
    loads.real = layout.designs.get(LOADS[0], default.real)
    loads.imag = layout.designs.get(LOADS[1], default.imag)
    if loads.real.min() < 0:
        raise InputError("load_real_ohm must be at least 0: a passive load gives no power.")
    return loads


def _by_loads(layout: DrivenLayout, by_ohm: Complex, counted: Real | float = 1.0) -> Gradient:
    if not layout.designs.keys() & LOADS:
        return {}
    by_load = np.diagonal(by_ohm, axis1=1, axis2=2) * counted
    parts = zip(LOADS, (by_load.real, -by_load.imag), strict=True)
    return {name: by for name, by in parts if name in layout.designs}
