"""Arrays solved in full wave, as ordinary (slow) forward models."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from forward_models._numerics.lazy import lazy
from forward_models.dipoles.array import DipoleArray
from forward_models.errors import InputError, check_choice, check_positive, check_range
from forward_models.excitation import DrivenLayout
from forward_models.fullwave.basis import rwg_basis
from forward_models.fullwave.checks import check_memory
from forward_models.fullwave.mesh import Mesh
from forward_models.fullwave.patterns import Field, monostatic_field, radiated_field
from forward_models.fullwave.shapes import STRIP_WIDTH, strip_dipole
from forward_models.fullwave.solver import Solution, solve
from forward_models.model import Complex, Real, as_designs
from forward_models.pattern import Pattern

_MOST_ELEMENTS = 100_000  # memory sets the real limit, and says what it is
_FEWEST_CELLS = 8  # along a dipole, however short
_AXES = {"x": np.array([1.0, 0.0, 0.0]), "y": np.array([0.0, 1.0, 0.0])}
_PROVIDES = frozenset({"radiation", "rcs", "radiated_power_w", "active_reflection"})


@dataclass(frozen=True, kw_only=True)
class _Ports:
    """The settings that mean what they do in `DipoleArray`."""

    load_ohm: complex = 50.0
    source_ohm: complex = 0.0
    reference_ohm: float = 50.0
    scan_deg: float = 0.0
    scan_phi_deg: float = 0.0
    frequency_ratio: float = 1.0

    block_size: ClassVar[int] = 1

    def __post_init__(self) -> None:
        DipoleArray(**{name: getattr(self, name) for name in _CHECKED_ALIKE})
        check_positive("frequency_ratio", self.frequency_ratio)

    def _layout(self, designs: Mapping[str, ArrayLike], inputs: frozenset[str]) -> DrivenLayout:
        point = self.scan_deg, self.scan_phi_deg, self.frequency_ratio
        return DrivenLayout(as_designs(designs, inputs), *point, _MOST_ELEMENTS)


_CHECKED_ALIKE = [each.name for each in fields(_Ports) if each.name != "frequency_ratio"]


@dataclass(frozen=True, kw_only=True)
class FullWaveDipoles(_Ports):
    """`DipoleArray`'s dipoles as flat strips four radii wide, solved by the method of moments.

    `edge_wl` is the longest side of a cell of the mesh.
    """

    length_wl: float = 0.5
    radius_wl: float = 0.005
    edge_wl: float = 1 / 16

    inputs: ClassVar[frozenset[str]] = DipoleArray.inputs
    provides: ClassVar[frozenset[str]] = _PROVIDES

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("length_wl", "radius_wl", "edge_wl"):
            check_positive(name, getattr(self, name))
        check_range("edge_wl", self.edge_wl, 0, 1 / 6)
        self._check_length(self.length_wl)

    def solve(self, designs: Mapping[str, ArrayLike]) -> "ArraySolution":
        layout = self._layout(designs, self.inputs)
        lengths = layout.column("length_wl", self.length_wl)
        self._check_length(lengths.min())
        strips = {length: self._strip(length) for length in np.unique(lengths)}
        elements = [[strips[length] for length in row] for row in lengths]
        return ArraySolution(self, layout, elements, speed_of_light, _AXES["y"])

    def _check_length(self, length_wl: float) -> None:
        if length_wl < 10 * self.radius_wl:
            raise InputError(
                f"length_wl must be at least ten times radius_wl ({self.radius_wl:g}) for a "
                f"strip to stand for a wire, but is {length_wl:g}."
            )

    def _strip(self, length_wl: float) -> Mesh:
        """In metres, at a design wavelength of one metre."""
        edge = min(self.edge_wl / max(self.frequency_ratio, 1), length_wl / _FEWEST_CELLS)
        across = math.ceil(STRIP_WIDTH * self.radius_wl / edge)
        return strip_dipole(length_wl, self.radius_wl, edge, across)


@dataclass(frozen=True)
class MeshArray(_Ports):
    """Copies of one element, its origin placed at each (x_wl, y_wl), solved together.

    An element has one port, or none if it only scatters. The RCS is that seen by a radar whose
    dipole lies along the axis `polarisation`.
    """

    element: Mesh
    frequency_hz: float
    polarisation: str = "y"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("frequency_hz", self.frequency_hz)
        check_choice("polarisation", self.polarisation, _AXES)
        if not isinstance(self.element, Mesh) or len(self.element.ports) > 1:
            raise InputError(
                f"element must be a Mesh with one port or none, but is {self.element!r}. "
                "Terminate further ports with the mesh's loads."
            )

    @property
    def inputs(self) -> frozenset[str]:
        return (
            DipoleArray.inputs - {"length_wl"}
            if self.element.ports
            else frozenset({"x_wl", "y_wl"})
        )

    @property
    def provides(self) -> frozenset[str]:
        return _PROVIDES if self.element.ports else frozenset({"rcs"})

    def solve(self, designs: Mapping[str, ArrayLike]) -> "ArraySolution":
        layout = self._layout(designs, self.inputs)
        elements = [[self.element] * len(row) for row in layout.x_wl]
        axis = _AXES[self.polarisation]
        return ArraySolution(self, layout, elements, self.frequency_hz, axis)


class ArraySolution:
    """The fields of a population. `unknowns`, `meshes` and `solutions` hold each design's own."""

    def __init__(
        self,
        model: _Ports,
        layout: DrivenLayout,
        elements: Sequence[Sequence[Mesh]],
        design_hz: float,
        axis: Real,
    ) -> None:
        self._model, self._layout, self._axis = model, layout, axis
        self._frequency_hz = design_hz * model.frequency_ratio
        self._load = layout.column("load_real_ohm", model.load_ohm.real).astype(complex)
        self._load.imag = layout.column("load_imag_ohm", model.load_ohm.imag)
        check_range("load_real_ohm", self._load.real.min(), low=0)
        distinct = {element for row in elements for element in row}
        sizes = {element: rwg_basis(element).size for element in distinct}
        self.unknowns = [sum(sizes[each] for each in row) for row in elements]
        check_memory(*self.unknowns)
        wavelength_m = speed_of_light / self._frequency_hz
        self._overhang_wl = (
            max(np.ptp(each.vertices_m, axis=0).max() for each in distinct) / wavelength_m
        )
        offsets_m = np.stack([layout.x_wl, layout.y_wl, 0 * layout.x_wl], -1) * wavelength_m
        self.meshes = [
            _side_by_side(row, offsets, speed_of_light / design_hz)
            for row, offsets in zip(elements, offsets_m, strict=True)
        ]

    @lazy
    def solutions(self) -> list[Solution]:
        return [solve(mesh, self._frequency_hz) for mesh in self.meshes]

    @lazy
    def radiation(self) -> Pattern:
        layout = self._layout
        field = self._for_each(radiated_field, self._gap_volts)
        return self._pattern(field, taper=layout.amplitude, steer=layout.steer)

    @lazy
    def rcs(self) -> Pattern:
        loads = self._load if self.meshes[0].ports else np.zeros(len(self.meshes))
        return self._pattern(self._for_each(monostatic_field, loads), two_way=True)

    @lazy
    def impedance_ohm(self) -> Complex:
        return np.array([solution.impedance_ohm for solution in self.solutions])

    @lazy
    def current_a(self) -> Complex:
        """Feed currents when transmitting."""
        return np.matvec([each.admittance_siemens for each in self.solutions], self._gap_volts)

    @lazy
    def radiated_power_w(self) -> Real:
        """What the ports accept: with loads in the element, the directivity is then its gain."""
        return np.vecdot(self._gap_volts, self.current_a).real / 2

    @lazy
    def active_reflection(self) -> Complex:
        """At each port, with all driven; 0 where the amplitude is 0, since nothing is sent."""
        drop = self._model.reference_ohm * self.current_a
        return np.where(
            self._layout.amplitude, (self._gap_volts - drop) / (self._gap_volts + drop), 0
        )

    @lazy
    def _gap_volts(self) -> Complex:
        designs = zip(self.solutions, self._layout.drive, strict=True)
        return np.array([each.port_volts(drive, self._model.source_ohm) for each, drive in designs])

    def _for_each(self, make: Callable[..., Field], settings: Complex | Real) -> list[Field]:
        designs = zip(self.solutions, self.meshes, settings, strict=True)
        return [make(solution, mesh, self._axis, setting) for solution, mesh, setting in designs]

    def _pattern(self, each: list[Field], **kind: object) -> Pattern:
        x, y = self._layout.x_wl, self._layout.plane_y_wl
        return Pattern(partial(_stacked, each), x, y, overhang_wl=self._overhang_wl, **kind)  # type: ignore[arg-type]


def _stacked(each: list[Field], u: Real, v: Real) -> Complex:
    return np.array([field(u[n % len(u)], v[n % len(v)]) for n, field in enumerate(each)])


def _side_by_side(elements: Sequence[Mesh], offsets_m: Real, wavelength_m: float) -> Mesh:
    """Elements that pass through each other would still solve, to a meaningless answer."""
    low = np.array([each.vertices_m.min(0) for each in elements]) + offsets_m
    high = np.array([each.vertices_m.max(0) for each in elements]) + offsets_m
    slack = 1e-4 * (high - low).max()
    reaches = (low[:, None] <= high + slack).all(2)
    for first, second in np.argwhere(np.triu(reaches & reaches.T, 1))[:1]:
        size = (high - low)[[first, second]].mean(0) / wavelength_m
        raise InputError(
            f"Elements {first + 1} and {second + 1} touch or overlap. Keep their centres more than "
            f"{size[0]:.4g} wavelengths apart in x, or more than {size[1]:.4g} in y."
        )
    return Mesh.placed(elements, offsets_m)
