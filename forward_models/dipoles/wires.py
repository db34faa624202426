"""Wires along y, whatever shapes their currents have: where they stand, and what that radiates.

Shape s of wire n is unknown s N + n, and couples as factor_sn(v) site_n(u, v, w). The site is the
phase of the wire's centre, less that of its image where there is a ground.
"""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from forward_models._numerics.phasor import phasors
from forward_models._numerics.waves import Waves
from forward_models.dipoles import fields
from forward_models.dipoles.impedance import check_clearance
from forward_models.directions import Directions
from forward_models.excitation import DrivenLayout
from forward_models.model import Complex, Gradient, Real
from forward_models.radiator import Radiator, quadratic


class ParallelWires(Radiator):
    pure = differentiable = True

    def __init__(self, layout: DrivenLayout, length_wl: Real, radius_wl: float) -> None:
        """Lengths are at the frequency solved."""
        self.layout, self.length_wl, self.radius_wl = layout, length_wl, radius_wl
        self.grounded = layout.height_wl is not None
        z = layout.z_wl if layout.height_wl is None else layout.height_wl
        self.geometry = layout.x_wl, layout.y_wl, z, length_wl
        check_placement(layout, length_wl, radius_wl)
        self.equal = "length_wl" not in layout.designs or not np.ptp(length_wl)

    @property
    def is_line(self) -> bool:
        return self.layout.plane_y_wl is None

    @property
    def overhang_wl(self) -> float:
        return 0.0 if self.is_line else float(self.length_wl.max())

    @property
    def sums_waves(self) -> bool:
        alike = self.layout.level and not (self.grounded and np.ptp(self.geometry[2]))
        return alike and (self.equal or self.is_line)

    @abstractmethod
    def factors(self, v: Real) -> np.ndarray:
        """(1 or designs, K, shapes, 1 or N): each shape's coupling about its wire's centre."""

    def couplings(self, toward: Directions) -> Complex:
        each = self.factors(toward.v) * self._sites(toward)[:, :, None]
        return each.reshape(*each.shape[:2], -1)

    def pull_back_couplings(self, toward: Directions, by_couplings: Complex) -> Gradient:
        by_shape = by_couplings.reshape(*by_couplings.shape[:2], -1, self.ports)
        by_site = (by_shape * self.factors(toward.v)).sum(2)
        turned = -2 * np.pi * (by_site * self._sites(toward)).imag
        gradient = {"x_wl": _along(toward.u, turned), "y_wl": _along(toward.v, turned)}
        if "z_wl" in self.layout.designs:
            raised = -2 * np.pi * (by_site * self._sites(toward, image=1)).imag
            gradient["z_wl"] = _along(toward.w, raised)
        return gradient

    def echo(self, inverse: Complex, toward: Directions) -> Complex:
        if toward.v.any():
            return super().echo(inverse, toward)
        lumped = self._lumped(inverse)
        return self._in_parts(lambda part: quadratic(self._sites(part), lumped), toward)

    def moment_waves(self, current: Complex) -> Waves:
        """For a line; a plane is left to the kind of current."""
        by_shape = current.reshape(len(current), -1, self.ports) * self._square_on
        return Waves(by_shape.sum(1), self.layout.x_wl, None, self._envelope(1))

    def echo_waves(self, inverse: Complex, scale: complex) -> Waves:
        x = self.layout.x_wl
        weight = fields.pair_waves(self._lumped(inverse), np.ones(x.shape), scale)
        return Waves(weight, fields.pair_positions(x), None, self._envelope(2))

    @property
    def _square_on(self) -> np.ndarray:
        """The factors at v = 0, (1 or designs, shapes, 1 or N)."""
        return self.factors(np.zeros((1, 1)))[:, 0]

    def _lumped(self, inverse: Complex) -> Complex:
        """(designs, N, N): in the cut v = 0, each wire's shapes act as one."""
        count = self.ports
        by_shape = inverse.reshape(len(inverse), -1, count, inverse.shape[1] // count, count)
        factor = np.broadcast_to(self._square_on, by_shape.shape[:3])
        rows = np.einsum("psm,psmtn->pmtn", factor, by_shape)
        return np.einsum("ptn,pmtn->pmn", factor, rows)

    def _sites(self, toward: Directions, image: int = -1) -> Complex:
        """(designs, K, N), times the share of the wires' field that the polarisation takes."""
        x, y, z = (axis[:, None] for axis in self.geometry[:3])
        u, v, w = (cosine[..., None] for cosine in (toward.u, toward.v, toward.w))
        turns = x * u + y * v
        if self.grounded:  # the phase is still referred to z = 0
            turns -= (z - self.layout.z_wl[:, None]) * w
            sites = phasors(turns + z * w) + image * phasors(turns - z * w)
        else:
            sites = phasors(turns + z * w)
        return sites if toward.along is None else sites * polarisation_share(toward)[..., None]

    def _envelope(
        self, passes: int, element: Callable[[Real], Real] | None = None
    ) -> Callable[[Real, Real], np.ndarray] | None:
        """What all the waves share: the ground's factor, and any of the element's."""
        if not (self.grounded or element):
            return None
        height = self.geometry[2][0, 0] if self.grounded else None

        def envelope(u: Real, v: Real) -> np.ndarray:
            factor = element(v) if element else np.ones(v.shape)
            if height is not None:
                factor = factor * 2 * np.sin(2 * np.pi * height * Directions.at(u, v).w)
            return factor**passes

        return envelope


def check_placement(layout: DrivenLayout, length_wl: Real, radius_wl: float) -> None:
    radius = np.full(length_wl.shape, radius_wl)
    check_clearance(layout.x_wl, layout.y_wl, layout.z_wl, length_wl, radius)
    layout.check_above_ground(radius_wl)


def polarisation_share(toward: Directions) -> np.ndarray:
    """(1 or designs, K): the product of `along` with the wires' own polarisation."""
    assert toward.along is not None
    return -toward.along[1] / np.sqrt(np.maximum(1 - toward.v**2, 1e-12))


def _along(cosine: Real, by_turn: Real) -> Real:
    return (cosine[:, None] @ by_turn)[:, 0]
