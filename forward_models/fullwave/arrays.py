"""Arrays solved in full wave, as ordinary (slow) forward models."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import speed_of_light

from forward_models.directions import AXES
from forward_models.errors import InputError, check_choice, check_positive, check_range
from forward_models.excitation import ORIENTATION, POSITION, DrivenLayout
from forward_models.fullwave.basis import rwg_basis
from forward_models.fullwave.checks import check_memory
from forward_models.fullwave.mesh import Gap, Mesh
from forward_models.fullwave.radiator import SolvedMeshes
from forward_models.fullwave.shapes import STRIP_WIDTH, strip_dipole
from forward_models.fullwave.solver import Solution
from forward_models.model import Designs, Real, as_designs
from forward_models.ports import PORT_INPUTS, RADIATES, SCATTERS, PortSolution, check_ports

_MOST_ELEMENTS = 100_000  # memory sets the real limit, and says what it is
_FEWEST_CELLS = 8  # along a dipole, however short


@dataclass(frozen=True, kw_only=True)
class _FullWaveArray(ABC):
    """The settings mean what they do in `DipoleArray`."""

    load_ohm: complex = 50.0
    source_ohm: complex = 0.0
    reference_ohm: float = 50.0
    scan_deg: float = 0.0
    scan_phi_deg: float = 0.0
    frequency_ratio: float = 1.0
    ground_wl: float | None = None
    region: str | None = None
    component: str = "total"

    block_size: ClassVar[int] = 1
    linear_in_weights: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_ports(self)  # type: ignore[arg-type]
        if self.ground_wl is not None:
            check_positive("ground_wl, the distance down to the ground,", self.ground_wl)

    def solve(self, designs: Mapping[str, ArrayLike]) -> "ArraySolution":
        """The fields of a population, from columns shaped (N,) or (designs, N)."""
        return ArraySolution(self, self.radiator(designs))  # type: ignore[arg-type]

    @abstractmethod
    def radiator(self, designs: Mapping[str, ArrayLike]) -> SolvedMeshes:
        """The same array with nothing on its ports, for a feed to join."""

    def nominal_seconds(self, designs: Designs) -> float:
        """Roughly what one such design takes to score: the fill, the factors and the angles."""
        radiator = self.radiator({name: column[:1] for name, column in designs.items()})
        mesh, layout = radiator.meshes[0], radiator.layout
        unknowns, passes = rwg_basis(mesh).size, 1 + mesh.ground
        x, y = (np.ptp(axis) + radiator.overhang_wl for axis in (layout.x_wl, layout.y_wl))
        flat = not np.ptp(mesh.vertices_m[:, 2])
        if layout.plane_y_wl is None and self.region in (None, "cut"):
            rays = 7 * x + 30 if flat else max(75 * x, 720)
        else:
            rays = (7 * x + 30) * (7 * y + 30) if flat else 800 * max(x, 4) * max(y, 4)
        each_ray = 3e-7 * passes * unknowns + 5e-10 * unknowns**2
        return 0.05 + 4e-7 * passes * unknowns**2 + 1.5e-10 * unknowns**3 + rays * each_ray

    def _layout(self, designs: Designs, ground_wl: float | None) -> DrivenLayout:
        point = self.scan_deg, self.scan_phi_deg, self.frequency_ratio
        return DrivenLayout(designs, *point, _MOST_ELEMENTS, ground_wl)


@dataclass(frozen=True, kw_only=True)
class FullWaveDipoles(_FullWaveArray):
    """`DipoleArray`'s dipoles as flat strips four radii wide, solved by the method of moments.

    `edge_wl` is the longest side of a cell of the mesh.
    """

    length_wl: float = 0.5
    radius_wl: float = 0.005
    edge_wl: float = 1 / 16

    inputs: ClassVar[frozenset[str]] = PORT_INPUTS | {*POSITION, "length_wl"}
    provides: ClassVar[frozenset[str]] = RADIATES | SCATTERS | {"rear"}

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("length_wl", "radius_wl", "edge_wl"):
            check_positive(name, getattr(self, name))
        check_range("edge_wl", self.edge_wl, 0, 1 / 6)
        self._check_length(self.length_wl)

    def radiator(self, designs: Mapping[str, ArrayLike]) -> SolvedMeshes:
        layout = self._layout(as_designs(designs, self.inputs), self.ground_wl)
        lengths = layout.column("length_wl", self.length_wl)
        self._check_length(lengths.min())
        layout.check_above_ground(self.radius_wl * self.frequency_ratio)
        strips = {length: self._strip(length) for length in np.unique(lengths)}
        elements = [[strips[length] for length in row] for row in lengths]
        return _meshed(layout, elements, speed_of_light, "y")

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
class MeshArray(_FullWaveArray):
    """Copies of one element, its origin placed at each (x_wl, y_wl, z_wl), solved together.

    An element has one port, or none if it only scatters. The columns `tilt_deg`, `azimuth_deg` and
    `roll_deg` turn it, as in `ArrayFactor`. The RCS is that seen by a radar whose dipole lies along
    the axis `polarisation`, which is the co-polar axis too.
    """

    element: Mesh
    frequency_hz: float
    polarisation: str = "y"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("frequency_hz", self.frequency_hz)
        check_choice("polarisation", self.polarisation, AXES)
        if not isinstance(self.element, Mesh) or len(self.element.ports) > 1:
            raise InputError(
                f"element must be a Mesh with one port or none, but is {self.element!r}. "
                "Terminate further ports with the mesh's loads."
            )
        if self.element.ground and self.ground_wl is not None:
            raise InputError("The element brings a ground of its own. Leave out ground_wl.")

    @property
    def inputs(self) -> frozenset[str]:
        return frozenset({*POSITION, *ORIENTATION, *(PORT_INPUTS if self.element.ports else ())})

    @property
    def provides(self) -> frozenset[str]:
        return SCATTERS | {"rear"} | (RADIATES if self.element.ports else frozenset())

    def radiator(self, designs: Mapping[str, ArrayLike]) -> SolvedMeshes:
        ground_wl = 0.0 if self.element.ground else self.ground_wl
        layout = self._layout(as_designs(designs, self.inputs), ground_wl)
        if layout.rotation is None:
            elements = [[self.element] * len(row) for row in layout.x_wl]
        else:
            elements = [[_turned(self.element, each) for each in row] for row in layout.rotation]
        return _meshed(layout, elements, self.frequency_hz, self.polarisation)


class ArraySolution(PortSolution):
    """`unknowns`, `meshes` and `solutions` hold each design's own."""

    radiator: SolvedMeshes

    @property
    def meshes(self) -> Sequence[Mesh]:
        return self.radiator.meshes

    @property
    def unknowns(self) -> list[int]:
        return [rwg_basis(mesh).size for mesh in self.meshes]

    @property
    def solutions(self) -> list[Solution]:
        return self.radiator.solutions


def _meshed(
    layout: DrivenLayout, elements: Sequence[Sequence[Mesh]], design_hz: float, axis: str
) -> SolvedMeshes:
    sizes = {element: rwg_basis(element).size for element in {e for row in elements for e in row}}
    check_memory(*(sum(sizes[each] for each in row) for row in elements))
    frequency_hz = design_hz * layout.frequency_ratio
    wavelength_m = speed_of_light / frequency_hz
    z_wl = layout.z_wl if layout.height_wl is None else layout.height_wl
    offsets_m = np.stack([layout.x_wl, layout.y_wl, z_wl], -1) * wavelength_m
    meshes = [
        _side_by_side(row, offsets, speed_of_light / design_hz)
        for row, offsets in zip(elements, offsets_m, strict=True)
    ]
    if layout.ground_wl:
        meshes = [replace(mesh, ground=True) for mesh in meshes]
    overhang_m = max(np.ptp(each.vertices_m, axis=0).max() for each in sizes)
    return SolvedMeshes(layout, meshes, frequency_hz, axis, overhang_m / wavelength_m)


def _turned(element: Mesh, rotation: Real) -> Mesh:
    def turn(gap: Gap) -> Gap:
        return Gap(*(tuple(rotation @ vector) for vector in (gap.at_m, gap.direction)))

    ports, loads = [*map(turn, element.ports)], [(turn(gap), ohm) for gap, ohm in element.loads]
    return replace(element, vertices_m=element.vertices_m @ rotation.T, ports=ports, loads=loads)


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
