"""A radiator with its ports terminated: its currents, its fields, and their gradients."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models._numerics.symmetric import SymmetricSystem
from forward_models._numerics.waves import level_slopes
from forward_models.directions import Directions, weighted_only
from forward_models.model import VOLTS_PER_AMPERE, Complex, Gradient, Real, summed
from forward_models.pattern import FarField, Pattern
from forward_models.power import IntegratedPower
from forward_models.radiator import Radiator

# A radar's field points against the antenna's own polarisation: along its axis, at broadside.
_ROOT_RCS = -math.sqrt(4 * math.pi) * VOLTS_PER_AMPERE


@dataclass(frozen=True, eq=False)
class Termination:
    """What the ports see, as its Thevenin equivalent."""

    ohm: Complex
    """(designs, P), an impedance for each port; or (designs, P, P), a network that joins them."""
    volts: Callable[[], Complex]
    """(designs, P): the sources behind those."""
    pull_back: Callable[[Complex, Complex | None], Gradient]
    """The design's gradient, from B (designs, P, P) and b in dL = Re(sum B d ohm + b d volts)."""


@dataclass(frozen=True, eq=False)
class Circuit:
    radiator: Radiator
    termination: Termination
    region: str | None = None

    @lazy
    def _system(self) -> SymmetricSystem:
        matrix, ohm, ports = self.radiator.matrix_ohm, self.termination.ohm, self.radiator.ports
        if ohm.ndim == 2:
            return SymmetricSystem(matrix, self._padded(ohm))
        joined = matrix.copy()
        joined[:, :ports, :ports] += ohm
        return SymmetricSystem(joined, np.zeros(matrix.shape[:2], complex))

    @lazy
    def _current(self) -> Complex:
        """Of every shape, when transmitting."""
        return self._system.solve(self._padded(self.termination.volts()))

    @property
    def current_a(self) -> Complex:
        return self._current[:, : self.radiator.ports]

    @property
    def port_volts(self) -> Complex:
        rows = self.radiator.matrix_ohm[:, : self.radiator.ports]
        return (rows @ self._current[..., None])[..., 0]

    @property
    def radiation(self) -> Pattern:
        radiator, layout = self.radiator, self.radiator.layout
        current = VOLTS_PER_AMPERE * self._current

        def pull_back(toward: Directions, share: Real) -> Gradient:
            return self.pull_back_currents(*radiator.moment_adjoint(self._current, toward, share))

        return self._pattern(
            partial(radiator.moment, current),
            pull_back,
            partial(radiator.moment_waves, current),
            taper=layout.amplitude,
            steer=layout.steer,
        )

    def port_fields(self, toward: Directions) -> Complex:
        """(designs, P, K): rE of 1 V behind each port's termination in turn."""
        current = VOLTS_PER_AMPERE * self._system.inverse[:, :, : self.radiator.ports]
        return self.radiator.moments(current, toward).swapaxes(1, 2)

    @property
    def rcs(self) -> Pattern:
        radiator = self.radiator

        def pull_back(toward: Directions, share: Real) -> Gradient:
            return self._pull_back(*radiator.echo_adjoint(self._system.inverse, toward, share))

        return self._pattern(
            lambda toward: _ROOT_RCS * radiator.echo(self._system.inverse, toward),
            pull_back,
            lambda: radiator.echo_waves(self._system.inverse, _ROOT_RCS),
            polarised=False,
            two_way=True,
        )

    def bistatic(self, theta_deg: float, phi_deg: float = 0.0) -> Pattern:
        radiator, lit = self.radiator, Directions.from_angles(theta_deg, phi_deg)
        induced = self._system.solve(np.ascontiguousarray(radiator.couplings(lit)[:, 0]))

        def moment(seen: Directions) -> Complex:
            return radiator.moment(induced, seen) + radiator.residual(seen, lit)

        def pull_back(seen: Directions, share: Real) -> Gradient:
            seen, share = weighted_only(seen, share)
            by_moment = share * level_slopes(moment(seen))
            adjoint = self._system.solve((by_moment[:, None] @ radiator.couplings(seen))[:, 0])
            at_fixed = summed(
                radiator.pull_back_couplings(seen, by_moment[..., None] * induced[:, None]),
                radiator.pull_back_couplings(lit, adjoint[:, None]),
                radiator.pull_back_residual(seen, lit, by_moment),
            )
            return self._pull_back(-adjoint[:, :, None] * induced[:, None], at_fixed)

        specular = -lit.u.item(), -lit.v.item()
        return self._pattern(lambda seen: _ROOT_RCS * moment(seen), pull_back, None, steer=specular)

    @lazy
    def radiated_power_w(self) -> Real:
        if self._radiating_volts is None:
            return self._integrated.watts
        return np.vecdot(self._current, self._radiating_volts).real / 2

    def radiated_power_gradient(self) -> Gradient:
        if self._radiating_volts is None:
            return self._integrated.gradient()
        direct = (self._current.conj()[:, :, None] * self._current[:, None]).real / 2
        at_fixed = self.radiator.pull_back_matrix(direct.astype(complex))
        return self.pull_back_currents(self._radiating_volts.conj(), at_fixed)

    @lazy
    def _radiating_volts(self) -> Complex | None:
        resistance = self.radiator.radiation_ohm
        return None if resistance is None else (resistance @ self._current[..., None])[..., 0]

    @lazy
    def _integrated(self) -> IntegratedPower:
        return IntegratedPower(self.radiation)

    def pull_back_currents(
        self, by_current: Complex, at_fixed: Gradient, by_volts: Complex | None = None
    ) -> Gradient:
        """Z dI = dV - dZ I, and Z is symmetric, so its factors also give the adjoint."""
        adjoint = self._system.solve(self._padded(by_current))
        by_matrix = -adjoint[:, :, None] * self._current[:, None]
        at_ports = adjoint[:, : self.radiator.ports]
        return self._pull_back(
            by_matrix, at_fixed, at_ports if by_volts is None else at_ports + by_volts
        )

    def _pull_back(
        self, by_matrix: Complex, at_fixed: Gradient, by_volts: Complex | None = None
    ) -> Gradient:
        radiator, ports = self.radiator, self.radiator.ports
        lengths = summed(at_fixed, radiator.pull_back_matrix(by_matrix))
        by_port = summed(
            radiator.layout.pull_back_lengths(lengths),
            self.termination.pull_back(by_matrix[:, :ports, :ports], by_volts),
        )
        return radiator.layout.pull_back_ports(by_port)

    def _padded(self, at_ports: Complex) -> Complex:
        others = self.radiator.matrix_ohm.shape[1] - at_ports.shape[1]
        return np.hstack([at_ports, np.zeros((len(at_ports), others))]) if others else at_ports

    def _pattern(
        self, values: Any, pull_back: Any, waves: Any, polarised: bool = True, **kind: Any
    ) -> Pattern:
        radiator = self.radiator
        field = FarField(
            values,
            pull_back if radiator.differentiable else None,
            radiator.axis if polarised else None,
            radiator.pure or not polarised,
            radiator.rear,
        )
        return radiator.layout.pattern(
            field,
            waves=waves if radiator.sums_waves and field.pure else None,
            overhang_wl=radiator.overhang_wl,
            region=self.region,
            **kind,
        )
