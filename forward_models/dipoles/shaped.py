"""Several current shapes on each dipole: the radiator that holds at any load and length."""

import math

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models._numerics.phasor import phasors
from forward_models._numerics.waves import Waves
from forward_models.dipoles import fields, mutual
from forward_models.dipoles.shapes import NODE_COUNTS, Shapes
from forward_models.dipoles.wires import ParallelWires
from forward_models.directions import Directions
from forward_models.excitation import POSITION, DrivenLayout
from forward_models.model import Complex, Gradient, Real


class ShapedDipoles(ParallelWires):
    """Each wire's shapes are mixed for its own length, so that the first alone passes its gap."""

    def __init__(self, layout: DrivenLayout, length_wl: Real, shapes: Shapes) -> None:
        super().__init__(layout, length_wl, shapes.radius_wl)
        self._shapes, self._lengths = shapes, length_wl[:1, :1] if self.equal else length_wl
        self._stretched = "length_wl" in layout.designs
        self._by_wire = len(length_wl), *[len(shapes), self.ports] * 2

    @lazy
    def _admixture(self) -> Real:
        """(1 or designs, shapes, 1 or N)."""
        return self._shapes.admixture(self._lengths).swapaxes(1, 2)

    @lazy
    def _mixing_slope(self) -> Real:
        """How much of the first mixed shape each one gains with the length."""
        slope = self._shapes.admixture(self._lengths, derivative=1).swapaxes(1, 2)
        return slope / (1 + self._admixture[:, :1])

    @lazy
    def matrix_ohm(self) -> Complex:
        return self._mixed(self._filled(mutual.VALUE, self._shapes.own_ohm(self._lengths)))

    @lazy
    def _slopes(self) -> dict[str, Complex]:
        """For each of the design's lengths: Z's derivative in that of the wire of each row."""
        wanted = zip(POSITION, (mutual.BY_X, mutual.BY_Y, mutual.BY_Z), strict=True)
        slopes = {n: self._mixed(self._filled(by)) for n, by in wanted if n in self.layout.designs}
        if self._stretched:
            own = self._shapes.own_ohm(self._lengths, derivative=1) / 2  # its row's half
            slopes["length_wl"] = slope = self._mixed(self._filled(mutual.BY_LENGTH, own))
            first = self.matrix_ohm.reshape(self._by_wire)[:, :1]
            slope.reshape(self._by_wire)[:] += self._mixing_slope[..., None, None] * first
        return slopes

    def _filled(self, wanted: int, own: Complex | float = 0.0) -> Complex:
        """`own` is (1 or designs, 1 or N, shapes, shapes): each wire's block with itself."""
        matrix = mutual.fill(*self.geometry, self.grounded, *self._shapes.rules, wanted)
        np.einsum("psntn->pnst", matrix.reshape(self._by_wire))[:] += own
        return matrix

    def _mixed(self, matrix: Complex) -> Complex:
        if self._stretched:
            blocks = matrix.reshape(self._by_wire)
            blocks += self._admixture[..., None, None] * blocks[:, :1]
            blocks += self._admixture[:, None, None] * blocks[:, :, :, :1]
        return matrix

    def factors(self, v: Real, derivative: bool = False) -> Complex:
        moments = -_sine(v)[..., None, None] * _moments(self._shapes, self._lengths, v, derivative)
        return (
            moments + self._admixture[:, None] * moments[:, :, :1] if self._stretched else moments
        )

    def pull_back_matrix(self, by_matrix: Complex) -> Gradient:
        return {
            n: mutual.by_wire(by_matrix, slope, self.ports) for n, slope in self._slopes.items()
        }

    def pull_back_couplings(self, toward: Directions, by_couplings: Complex) -> Gradient:
        gradient = super().pull_back_couplings(toward, by_couplings)
        if self._stretched:
            slopes = self.factors(toward.v, derivative=True)
            slopes = slopes + self._mixing_slope[:, None] * self.factors(toward.v)[:, :, :1]
            by_shape = by_couplings.reshape(*by_couplings.shape[:2], -1, self.ports)
            gradient["length_wl"] = ((by_shape * slopes).sum(2) * self._sites(toward)).real.sum(1)
        return gradient

    def moment_waves(self, current: Complex) -> Waves:
        if self.is_line:
            return super().moment_waves(current)
        offsets, strengths = self._point_sources
        weight = strengths.T @ current.reshape(len(current), -1, self.ports)
        return self._strung(weight, self.layout.x_wl, self.layout.y_wl, offsets, passes=1)

    def echo_waves(self, inverse: Complex, scale: complex) -> Waves:
        if self.is_line:
            return super().echo_waves(inverse, scale)
        offsets, strengths = self._point_sources
        products = np.array([[np.convolve(a, b) for b in strengths] for a in strengths])
        blocks = inverse.reshape(self._by_wire)
        pairs = np.einsum("stq,psmtn->pqmn", products, blocks, optimize=True)
        each = np.ascontiguousarray(pairs).reshape(-1, self.ports, self.ports)
        weight = fields.pair_waves(each, np.ones(each.shape[:2]), scale)
        x, y = map(fields.pair_positions, self.geometry[:2])
        return self._strung(weight, x, y, np.linspace(-2, 2, pairs.shape[1]) * offsets[-1], 2)

    @lazy
    def _point_sources(self) -> tuple[Real, np.ndarray]:
        """Equally spaced points on a wire, and strengths (shapes, points) that couple as it does.

        With them a plane of equal dipoles is a sum of waves.
        """
        length, v = self.length_wl[0, 0], np.linspace(-0.99, 0.99, 32)
        offsets = np.linspace(-0.5, 0.5, math.ceil(math.pi * length) + 5) * length
        wanted = self.factors(v[None])[0, ..., 0] / _sine(v)[:, None]
        return offsets, np.linalg.lstsq(phasors(np.outer(v, offsets)), wanted)[0].real.T

    def _strung(self, weight: Complex, x: Real, y: Real, offsets: Real, passes: int) -> Waves:
        """Waves from each of these offsets along y, at each of these places."""
        along = (y[:, None] + offsets[:, None]).reshape(len(y), -1)
        envelope = self._envelope(passes, _sine)
        return Waves(weight.reshape(along.shape), np.tile(x, len(offsets)), along, envelope)


def _sine(v: Real) -> Real:
    return np.sqrt(np.maximum(1 - v * v, 0))


def _moments(shapes: Shapes, length_wl: Real, v: Real, derivative: bool = False) -> Complex:
    """(designs, K, shapes, N): the integral of f exp(j 2 pi y v) dy, or its slope in the length."""
    rule = 1 + np.searchsorted(NODE_COUNTS, math.pi * length_wl.max() + 5.5)
    count = NODE_COUNTS[rule]
    nodes, weights = shapes.rules[0][rule, :count], shapes.rules[1][rule, 0, :, :count]
    half = length_wl[:, None, None] / 2
    turns = half * v[..., None, None] * nodes[:, None]
    return weights @ (phasors(turns) * (0.5 + 1j * np.pi * turns if derivative else half))
