"""Copies of a reduced element as a radiator."""

import math
from dataclasses import replace

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models._numerics.phasor import phasors
from forward_models.directions import AXES, Directions
from forward_models.excitation import DrivenLayout
from forward_models.fullwave.checks import Indices
from forward_models.model import Complex, Gradient, Real
from forward_models.radiator import Radiator
from forward_models.reduced import sphere
from forward_models.reduced.cut import CutSeries, smooth_units
from forward_models.reduced.prepared import Prepared
from forward_models.reduced.sums import (
    all_couplings,
    coupling_gradient,
    pair_echo,
    pair_terms,
    total_moment,
)


class ReducedCopies(Radiator):
    """The ports' shapes come first, element by element, and then all the others likewise.

    An element with no port has idle ones in their place, which couple to nothing.
    """

    differentiable = True

    def __init__(
        self, layout: DrivenLayout, elements: DrivenLayout, prepared: Prepared, axis: str
    ) -> None:
        self.layout, self.axis, self._prepared = layout, axis, prepared
        self._x, self._y, self._reduction = elements.x_wl, elements.y_wl, prepared.reduction
        count, ports = self._x.shape[1], len(prepared.element.ports)
        others = self._reduction.modes - ports
        self._index = np.hstack(
            [
                np.arange(count * ports).reshape(count, ports),
                self.ports + np.arange(count * others).reshape(count, others),
            ]
        )
        self._size = self.ports + count * others
        # The element's own z is measured from its ground, and the layout's from ground_wl above it.
        self._centre = self._reduction.centre - [
            0,
            0,
            (layout.ground_wl or 0) * layout.frequency_ratio,
        ]

    @property
    def overhang_wl(self) -> float:
        return self._prepared.overhang_wl

    @lazy
    def _filled(self) -> tuple[Complex, Indices]:
        reduction, index = self._reduction, self._index
        matrix, close = reduction.blocks.fill(self._x, self._y, reduction.own_ohm, index)
        for p, i, j in close:
            block = self._prepared.close_block(self._offset(p, i, j))
            matrix[p][np.ix_(index[i], index[j])] = block
            matrix[p][np.ix_(index[j], index[i])] = block.T
        return matrix, close

    def _offset(self, p: int, i: int, j: int) -> Real:
        return np.array([self._x[p, j] - self._x[p, i], self._y[p, j] - self._y[p, i]])

    @property
    def matrix_ohm(self) -> Complex:
        return self._filled[0]

    @lazy
    def radiation_ohm(self) -> Real:
        """Hermitian and not real, if there is loss: the shapes are complex."""
        if not self._reduction.loss_ohm.any():
            return self.matrix_ohm.real
        resistance = self.matrix_ohm.real.astype(complex)
        resistance[:, self._index[:, :, None], self._index[:, None]] -= self._reduction.loss_ohm
        return resistance

    def pull_back_matrix(self, by_matrix: Complex) -> Gradient:
        index = self._index
        gradient = self._reduction.blocks.pull_back(self._x, self._y, index, by_matrix)
        for p, i, j in self._filled[1]:
            by = (
                by_matrix[p][np.ix_(index[i], index[j])]
                + by_matrix[p][np.ix_(index[j], index[i])].T
            )
            slopes = np.sum(self._prepared.close_slopes(self._offset(p, i, j)) * by, (1, 2)).real
            gradient[:, p, j] += slopes
            gradient[:, p, i] -= slopes
        return {"x_wl": gradient[0], "y_wl": gradient[1]}

    def _shapes(self, toward: Directions) -> Complex:
        """(1 or designs, K, shapes): the couplings of an element at the origin."""
        couplings = self._reduction.couplings(toward, toward.own(self.axis))
        return couplings * self._shift(toward)[..., None]

    def _shift(self, toward: Directions) -> Complex:
        x, y, z = self._centre
        return phasors(x * toward.u + y * toward.v + z * toward.w)

    def couplings(self, toward: Directions) -> Complex:
        u, v, _ = toward.contiguous
        return all_couplings(self._shapes(toward), self._x, self._y, u, v, self._index, self._size)

    def pull_back_couplings(self, toward: Directions, by_couplings: Complex) -> Gradient:
        u, v, _ = toward.contiguous
        by = np.ascontiguousarray(by_couplings, complex)
        by_x, by_y = coupling_gradient(
            self._shapes(toward), self._x, self._y, u, v, self._index, by
        )
        return {"x_wl": by_x, "y_wl": by_y}

    def _alone(self, seen: Directions, lit: Directions | None) -> tuple[Complex, Real, Real]:
        """One element's residual at the origin, and its turns of phase a wavelength in x and y."""
        along = seen.own(self.axis)
        if lit is None:
            lit, values = seen, self._reduction.residual(seen, along)
        else:
            table = self._prepared.bistatic_residuals(lit, lit.own(self.axis))
            values = sphere.look_up(table, seen, along)[..., 0]
        return values * self._shift(seen) * self._shift(lit), seen.u + lit.u, seen.v + lit.v

    def residual(self, seen: Directions, lit: Directions | None = None) -> Complex:
        values, u, v = self._alone(seen, lit)
        return total_moment(
            values[..., None], self._x, self._y, u, v, np.ones((*self._x.shape, 1), complex)
        )

    def pull_back_residual(self, seen: Directions, lit: Directions | None, by: Complex) -> Gradient:
        values, u, v = self._alone(seen, lit)
        first = np.zeros((self._x.shape[1], 1), np.int64)
        by = np.ascontiguousarray(by, complex)[..., None]
        by_x, by_y = coupling_gradient(values[..., None], self._x, self._y, u, v, first, by)
        return {"x_wl": by_x, "y_wl": by_y}

    def moment(self, current: Complex, toward: Directions) -> Complex:
        by_element = np.ascontiguousarray(current[:, self._index])

        def exact(toward: Directions) -> Complex:
            u, v, _ = toward.contiguous
            return total_moment(self._shapes(toward), self._x, self._y, u, v, by_element)

        if (cut := self._cut(toward, 1)) is None:
            return exact(toward)
        along, total = toward.own(self.axis)[:, 0], np.zeros((len(self._x), toward.count), complex)
        for ours, theirs in zip(smooth_units(cut.nodes), smooth_units(toward), strict=True):
            share, nodes = np.sum(theirs[:, 0] * along, axis=0), replace(cut.nodes, along=ours)
            if abs(share).max() > 1e-12 and self._shapes(nodes).any():
                total += cut.spread(exact(nodes), share)
        return total

    def echo(self, inverse: Complex, toward: Directions) -> Complex:
        if toward.along is not None or (cut := self._cut(toward, 2)) is None:
            return super().echo(inverse, toward)
        nodes = replace(cut.nodes, along=smooth_units(cut.nodes)[AXES.index(self.axis)])
        factors, mix, alone = self._prepared.echo_terms(nodes)
        pairs = pair_terms(inverse, self._index, mix)
        echo = pair_echo(pairs, factors, alone, self._x, nodes.u[0])
        return cut.spread(echo * self._shift(nodes) ** 2)

    def _cut(self, toward: Directions, passes: int) -> CutSeries | None:
        low, high = self._x.min() + self._centre[0], self._x.max() + self._centre[0]
        radius = math.hypot((high - low) / 2, self._centre[2]) + self._prepared.radius_wl
        return CutSeries.of(toward, passes * (low + high) / 2, passes * radius)
