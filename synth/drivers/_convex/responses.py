"""The two sides of a ratio as rows, whose products with x have the sides' sizes as their norms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import roots_legendre

from forward_models.model import Complex, Real
from forward_models.pattern import Pattern, source_span_wl
from forward_models.port_fields import PortFields
from objectives.ratios import Ratio, Side
from synth.drivers._convex.space import Space

_ENTRIES_AT_ONCE = 1 << 21
_FEWEST_NODES = 16


@dataclass(eq=False)
class Responses:
    space: Space
    _ports: dict[tuple, PortFields] = field(default_factory=dict)
    _radiated: dict[tuple, Real] = field(default_factory=dict)

    def ports(self, ratio: Ratio) -> PortFields:
        if (key := (ratio.case, ratio.kind)) not in self._ports:
            space = self.space
            self._ports[key] = PortFields(ratio.fields.model, space.layout, space.count, ratio.kind)
        return self._ports[key]

    def rows(self, ratio: Ratio, side: Side, x: Real) -> Real:
        """(K, parts, len(x)), where x is the design whose ratio this is."""
        if side.how == "amplitude":
            return self.space.cell_rows / self.space.high
        if side.how == "weights":
            rows = np.eye(len(x))[None]
        elif side.how == "radiated":
            rows = self._power_rows(ratio)
        elif not side.toward.size:
            return np.empty((0, 2, len(x)))
        else:
            fields = self.ports(ratio)(side.toward, alike=side.how == "slope")
            rows = self.space.rows(fields * np.reshape(side.scale, (-1, 1, 1)))
        if side.how == "norm":
            rows = np.linalg.qr(rows.reshape(-1, len(x))).R[None]
        if side.how == "slope":
            rows = np.diff(rows, axis=0)
        return rows if side.size is None else rows * (side.size / np.linalg.norm(rows @ x))

    def _power_rows(self, ratio: Ratio) -> Real:
        """A root of the matrix of radiated power, but for a constant factor."""
        if ratio.case not in self._radiated:
            ports, basis = self.ports(ratio), self.space.basis
            matrix: Complex = np.zeros((ports.count,) * 2, complex)
            for toward, weights in _quadrature(ports.pattern, _ENTRIES_AT_ONCE // ports.count):
                fields = ports(toward, total=True) * np.sqrt(weights)[:, None, None]
                fields = fields.reshape(-1, ports.count)
                matrix += fields.conj().T @ fields
            powers, modes = np.linalg.eigh((basis.conj().T @ matrix @ basis).real)
            self._radiated[ratio.case] = (modes * np.sqrt(np.maximum(powers, 0))).T[None]
        return self._radiated[ratio.case]


def _quadrature(pattern: Pattern, size: int) -> Iterator[tuple[Real, Real]]:
    """Over the sphere, or the half above a ground. Its pole is x, so a line needs few points."""
    along, wide = (source_span_wl(pattern, axis) for axis in (pattern.x_wl, pattern.y_wl))
    across = math.hypot(wide, pattern.depth_wl)
    (u, u_weights), (turn, turn_weights) = (
        roots_legendre(math.ceil(nodes) + _FEWEST_NODES)
        for nodes in (3.6 * math.hypot(along, across), 4.5 * across)
    )
    ring = np.outer(np.sqrt(1 - u * u), np.exp(0.5j * np.pi * (turn + 1))).ravel()
    front = np.array([u.repeat(len(turn)), ring.real, ring.imag])
    weights = np.outer(u_weights, turn_weights).ravel()
    for way in (1, -1) if pattern.far_field.rear == "known" else (1,):
        for start in range(0, len(weights), size):
            yield front[:, start : start + size] * [[1], [1], [way]], weights[start : start + size]


def sizes(rows: Real, x: Real) -> Real:
    return np.linalg.norm(rows @ x, axis=1)


def linearised(rows: Real, x: Real) -> Real:
    """(K, len(x)): each field's part in phase with its value at x, which is at most its size."""
    fields = rows @ x
    fields[:, 0] += ~fields.any(1)
    return np.einsum("kp,kpn->kn", fields / np.linalg.norm(fields, axis=1)[:, None], rows)
