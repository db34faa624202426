"""An element made ready for arrays: its reduction, and the little that is solved on demand."""

import threading
import warnings
from dataclasses import dataclass, field

import numpy as np

from forward_models._numerics.lazy import lazy
from forward_models.directions import Directions
from forward_models.fullwave.elements import Element
from forward_models.fullwave.expansion import Expansion
from forward_models.fullwave.mesh import Mesh
from forward_models.fullwave.refining import fine_enough
from forward_models.fullwave.solver import expand
from forward_models.model import Complex, Real
from forward_models.progress import shown
from forward_models.reduced import cache, sphere
from forward_models.reduced.reduction import Reduction, reduce
from forward_models.reduced.spacing import Spacing

_MOST_KEPT = 4096
_STEP_WL = 1e-5
_NEGLIGIBLE = 2e-5  # as the tables' own error


@dataclass(frozen=True, eq=False)
class Prepared:
    element: Element
    wavelength_m: float
    spacing: Spacing
    tolerance_db: float
    modes: int | None
    key: str
    _blocks: dict[bytes, Complex] = field(default_factory=dict)
    _lit: dict[bytes, Complex] = field(default_factory=dict)
    _echoes: dict[bytes, tuple[Complex, Complex, Complex]] = field(default_factory=dict)
    _made: list[Reduction] = field(default_factory=list)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @lazy
    def reduction(self) -> Reduction:
        with self._lock:  # threads that score a population all ask at once
            if not self._made:
                self._made.append(cache.kept(self.key, self._reduce))
        reduction = self._made[0]
        if self.modes is None and reduction.error_db > self.tolerance_db:
            warnings.warn(
                f"The reduced model's error is {reduction.error_db:.0f} dB at best, with "
                f"{reduction.modes} shapes, and tolerance_db is {self.tolerance_db:g}. Raise "
                "min_gap_wl, or check each result on MeshArray.",
                stacklevel=2,
            )
        return reduction

    @lazy
    def overhang_wl(self) -> float:
        return float(np.ptp(self.element.vertices_m, axis=0).max()) / self.wavelength_m

    @lazy
    def radius_wl(self) -> float:
        """Of the element and its image about their centre, in the plane y = 0."""
        points = self.element.vertices_m / self.wavelength_m - self.reduction.centre
        return float(np.hypot(points[:, 0], points[:, 2]).max())

    def _reduce(self) -> Reduction:
        element = self.element
        if isinstance(element, Mesh):
            element = fine_enough(element, self.wavelength_m)
        with shown("Setting up the element"):
            return reduce(element, self.wavelength_m, self.spacing, self.tolerance_db, self.modes)

    def close_block(self, offset: Real) -> Complex:
        """For a pair too close for the table. A lattice has few such offsets, so they are kept."""
        offset = offset.round(11) + 0.0
        if (block := self._blocks.get(offset.tobytes())) is None:
            if len(self._blocks) > _MOST_KEPT:
                self._blocks.clear()
            block = self._blocks[offset.tobytes()] = self.reduction.skeleton.block(offset)
        return block

    def close_slopes(self, offset: Real) -> Complex:
        """(2, shapes, shapes): that block's derivatives in x and y, by central differences."""
        steps = _STEP_WL * np.eye(2)
        changes = [self.close_block(offset + by) - self.close_block(offset - by) for by in steps]
        return np.array(changes) / (2 * _STEP_WL)

    def echo_terms(self, nodes: Directions) -> tuple[Complex, Complex, Complex]:
        """For a few shared directions, the products of two shapes' couplings as a short sum.

        They vary as slowly as one element's RCS, so L functions of the direction hold them all.
        Returns those (L, K), each product's amount of each (L, shapes^2), and the residual (K,).
        """
        along, reduction = nodes.own("y"), self.reduction
        if (terms := self._echoes.get(key := nodes.u.tobytes() + along.tobytes())) is None:
            shapes = reduction.couplings(nodes, along)[0]
            scale = abs(np.diag(reduction.own_ohm)) ** -0.5
            products = (shapes[:, :, None] * shapes[:, None]).reshape(len(shapes), -1)
            units, sizes, _ = np.linalg.svd(products * np.outer(scale, scale).ravel(), False)
            units = np.ascontiguousarray(units[:, sizes > _NEGLIGIBLE * sizes[0]].T)
            if len(self._echoes) > 32:
                self._echoes.clear()
            terms = units, units.conj() @ products, reduction.residual(nodes, along)[0]
            self._echoes[key] = terms
        return terms

    def bistatic_residuals(self, lit: Directions, along: Real) -> Complex:
        """The table of the current that one wave induces, less what the shapes hold of it."""
        vectors = np.array([lit.vectors[:, 0, 0], along[:, 0, 0]])
        if (table := self._lit.get(vectors.tobytes())) is None:
            expansion, left_out = self._left_out
            volts = expansion.couplings(vectors)[0]
            current = left_out @ volts * np.exp(-2j * np.pi * vectors[0] @ self.reduction.centre)
            if len(self._lit) > 32:
                self._lit.clear()
            table = sphere.tabulate(expansion, lambda c: c @ current[:, None])
            self._lit[vectors.tobytes()] = table
        return table

    @lazy
    def _left_out(self) -> tuple[Expansion, Complex]:
        expansion, shapes = expand(self.element, self.wavelength_m), self.reduction.currents
        admittance = np.linalg.inv(expansion.matrix(lambda done: None))
        return expansion, admittance - shapes @ np.linalg.solve(self.reduction.own_ohm, shapes.T)
