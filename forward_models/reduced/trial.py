"""A small array at the least spacing, solved directly: what a reduced model is measured against."""

import math

import numpy as np
from scipy.constants import speed_of_light

from forward_models.fullwave.elements import Element, placed
from forward_models.fullwave.rays import Rays
from forward_models.fullwave.solver import solve
from forward_models.model import VOLTS_PER_AMPERE, Complex, Real
from forward_models.reduced.spacing import Spacing, unit_vectors

_LOADS_OHM = (0.0, 50.0, 2000.0)
_MOST_UNKNOWNS = 3000
_LINE_GAPS = (0, 1, 1, 1.37, 1)
_PLANE_ANGLES_DEG = (0, 270, 58, 167, 311)
_DIRECTIONS = 120


def trial_rays(planar: bool, ground: bool) -> Rays:
    """Both polarisations in directions spread over the sphere and, for a line, along its cut."""
    steps = np.arange(_DIRECTIONS)
    theta = np.degrees(np.arccos(1 - (steps + 0.5) / _DIRECTIONS * (1 if ground else 2)))
    phi = steps * 180 * (3 - math.sqrt(5))
    if not planar:
        theta, phi = np.r_[theta, np.linspace(-90, 90, 91)], np.r_[phi, np.zeros(91)]
    return Rays(np.tile(theta, 2), np.tile(phi, 2), np.repeat([0, 90], len(theta)))


class Trial:
    """The monostatic fields and the embedded patterns, with short, matched and high loads."""

    def __init__(
        self, element: Element, wavelength_m: float, unknowns: int, spacing: Spacing, rays: Rays
    ) -> None:
        self.places = _places(spacing)[: max(_MOST_UNKNOWNS // unknowns, 2)]
        self._ports = len(element.ports)
        self._phases = np.exp(2j * np.pi * rays.vectors[:, 0, :2] @ self.places.T)
        offsets_m = np.pad(self.places, ((0, 0), (0, 1))) * wavelength_m
        direct = solve(placed([element] * len(offsets_m), offsets_m), speed_of_light / wavelength_m)
        unit = math.sqrt(4 * math.pi) * wavelength_m * VOLTS_PER_AMPERE
        self._loads = _LOADS_OHM if self._ports else _LOADS_OHM[:1]
        self._fields = [[direct.scattered(rays, load_ohm=ohm) / unit] for ohm in self._loads]
        if self._ports:
            per_volt, y = direct.port_fields(rays) / VOLTS_PER_AMPERE, direct.admittance_siemens
            for fields, ohm in zip(self._fields, self._loads, strict=True):
                fields.append(per_volt @ np.linalg.inv(np.eye(len(y)) + ohm * y))

    def error_db(self, matrix: Complex, couplings: Complex, residual: Complex) -> float:
        """The largest error of any of those fields, relative to its own peak.

        `matrix` is ordered element by element. The other two are one element's, for each ray.
        """
        at_port = np.tile(np.arange(couplings.shape[1]) < self._ports, len(self.places))
        couplings = (self._phases[:, :, None] * couplings[:, None]).reshape(len(couplings), -1)
        errors = [1e-15]
        for ohm, expected in zip(self._loads, self._fields, strict=True):
            induced = np.linalg.solve(matrix + np.diag(ohm * at_port), couplings.T).T
            echo = (induced * couplings).sum(1) + residual * (self._phases**2).sum(1)
            pairs = zip((echo, induced[:, at_port]), expected, strict=False)
            errors += [abs(ours - exact).max() / abs(exact).max() for ours, exact in pairs]
        return 20 * math.log10(max(errors))


def _places(spacing: Spacing) -> Real:
    if not spacing.planar:
        return np.outer(np.cumsum(_LINE_GAPS) * spacing.least(np.eye(2)[0]), [1, 0])
    places = np.zeros((1, 2))
    for toward in unit_vectors(np.radians(_PLANE_ANGLES_DEG)):
        new = toward * spacing.least(toward)
        while True:  # outward, until it is clear of all the others
            distance = np.linalg.norm(new - places, axis=1)
            if (distance * (1 + 1e-9) >= spacing.least((new - places) / distance[:, None])).all():
                break
            new = new * 1.01
        places = np.vstack([places, new])
    return places
