"""The weights that a study's variables can reach, as a real vector x whose norm is theirs."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from forward_models._numerics.lazy import lazy
from forward_models.excitation import WEIGHTS
from forward_models.model import Complex, Designs, Real
from synth.variables.base import Combined
from synth.variables.hardware import Controls, as_controls


@dataclass(frozen=True, eq=False)
class Space:
    """A cell is a set of elements that share both their controls, and has one weight.

    x holds each cell's real part, and then, if the phases vary, each one's imaginary part. All
    that the controls here do not set stays as it is at `point`.
    """

    variables: Combined
    point: Real
    amplitude: Controls | None
    phase: Controls | None

    @classmethod
    def at(cls, variables: Combined, point: Real, hold_phase: bool = False) -> "Space":
        found = {each.column: each for each in map(as_controls, variables.parts) if each}
        phase = None if hold_phase else found.get("phase_deg")
        return cls(variables, point, found.get("amplitude"), phase)

    @property
    def controls(self) -> list[Controls]:
        return [each for each in (self.amplitude, self.phase) if each]

    @property
    def count(self) -> int:
        return len(self.controls[0].wiring)

    @lazy
    def _designs(self) -> Designs:
        return self.variables.decode(self.point[None])

    @property
    def layout(self) -> Designs:
        return {name: column for name, column in self._designs.items() if name not in WEIGHTS}

    @lazy
    def _fixed(self) -> Complex:
        """Each element's weight when its cell's is 1."""
        given = self._designs
        size = self.amplitude.live if self.amplitude else given.get("amplitude", [1.0])[0]
        if self.phase:
            angle = self.phase.offset_deg + self._middle_deg
        else:
            angle = given.get("phase_deg", [0.0])[0]
        return np.broadcast_to(size * np.exp(1j * np.radians(angle)), self.count)

    @property
    def _middle_deg(self) -> float:
        return (self.phase.low + self.phase.high) / 2 if self.phase else 0.0

    @lazy
    def _cells(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The live elements, the cell of each, and each cell's controls (controls, cells)."""
        live = np.flatnonzero(self._fixed)
        wiring = np.array([each.wiring[live] for each in self.controls])
        controls, cell = np.unique(wiring, axis=1, return_inverse=True)
        return live, cell.ravel(), controls

    @property
    def wiring(self) -> np.ndarray:
        return self._cells[2]

    @lazy
    def norms(self) -> Real:
        """Of each cell's elements, when its weight is 1."""
        live, cell, _ = self._cells
        return np.sqrt(np.bincount(cell, abs(self._fixed[live]) ** 2))

    @lazy
    def basis(self) -> csr_array:
        """(elements, len(x)): the weights are this times x."""
        live, cell, _ = self._cells
        entries = self._fixed[live] / self.norms[cell]
        if self.phase:
            entries, live = np.r_[entries, 1j * entries], np.r_[live, live]
            cell = np.r_[cell, cell + len(self.norms)]
        return csr_array((entries, (live, cell)), (self.count, cell.max() + 1))

    @lazy
    def _transposed(self) -> csr_array:
        return self.basis.T.tocsr()

    def rows(self, fields: Complex) -> Real:
        """From (K, parts, elements) to (K, 2 parts, len(x)), whose product with x is the field."""
        product = (self._transposed @ fields.reshape(-1, self.count).T).T
        product = product.reshape(*fields.shape[:2], self.basis.shape[1])
        return np.concatenate([product.real, product.imag], axis=1)

    @lazy
    def cell_rows(self) -> Real:
        """(cells, 1 or 2, len(x)): each cell's weight."""
        cells, count = len(self.norms), self.basis.shape[1]
        return np.eye(count).reshape(-1, cells, count).swapaxes(0, 1) / self.norms[:, None, None]

    def weights(self, x: Real) -> Complex:
        """Each cell's."""
        parts = x.reshape(-1, len(self.norms)) / self.norms
        return parts[0] + 1j * (parts[1] if self.phase else 0)

    def vector(self, weights: Complex) -> Real:
        """The inverse of `weights`."""
        return (np.array([weights.real, weights.imag]) * self.norms)[: 1 + bool(self.phase)].ravel()

    def nearest(self, elements: Complex) -> Real:
        """The x whose elements' weights are nearest these."""
        return (self.basis.conj().T @ elements).real

    @property
    def high(self) -> float:
        return self.amplitude.high if self.amplitude else 1.0

    @property
    def least_share(self) -> float:
        """Of the largest amplitude; below 0 if amplitudes may change sign."""
        return self.amplitude.low / self.high if self.amplitude else 1.0

    @property
    def half_turn_deg(self) -> float:
        """How far a cell's phase may be from 0."""
        if not self.phase:
            return 0.0
        return 180.0 if self.phase.levels else min((self.phase.high - self.phase.low) / 2, 180)

    def scaled(self, x: Real) -> Real:
        """So that the largest amplitude is at its bound."""
        return x * (self.high / abs(self.weights(x)).max())

    def designs(self, x: Real) -> Designs:
        """With just these weights, whether or not the controls can set them."""
        weights = (self.basis @ x)[None]
        return self.layout | {"amplitude": abs(weights), "phase_deg": np.angle(weights, deg=True)}

    def where(self, controls: Controls) -> slice:
        """Their coordinates in the cube."""
        parts = self.variables.parts
        place = next(i for i, part in enumerate(parts) if controls.column in part.reference())
        start = sum(part.dimensions for part in parts[:place])
        return slice(start, start + controls.dimensions)

    def encode(self, x: Real) -> Real:
        """The point of the cube that comes nearest to x."""
        point, weights = self.point.copy(), self.weights(self.scaled(x))
        for controls, wiring in zip(self.controls, self.wiring, strict=True):
            shared = np.zeros(controls.dimensions, complex)
            if controls is self.phase:
                np.add.at(shared, wiring, weights)
                settings = np.angle(shared, deg=True) + self._middle_deg
            else:
                np.add.at(shared, wiring, abs(weights) if self.phase else weights)
                settings = shared.real / np.maximum(np.bincount(wiring, None, len(shared)), 1)
            point[self.where(controls)] = controls.encode(settings)
        return point

    def cell_weights(self, settings: list[Real]) -> Complex:
        """From the amplitudes or phases of each set of controls, (..., controls)."""
        weights: Complex = np.ones(1, complex)
        for controls, wiring, values in zip(self.controls, self.wiring, settings, strict=True):
            weights = weights * self.factors(controls, values)[..., wiring]
        return weights

    def factors(self, controls: Controls, settings: Real) -> Complex:
        """What these settings multiply a cell's weight by."""
        if controls is self.phase:
            return np.exp(1j * np.radians(settings - self._middle_deg))
        return settings.astype(complex)

    def decode(self, point: Real) -> Real:
        """The x of a point of the cube."""
        settings = [each.settings(point[self.where(each)]) for each in self.controls]
        return self.vector(self.cell_weights(settings))
