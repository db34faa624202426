"""The full-wave check: a method of moments for sheets and thin wires (EFIE, Galerkin testing)."""

from forward_models.fullwave.arrays import FullWaveDipoles, MeshArray
from forward_models.fullwave.elements import ready_element
from forward_models.fullwave.mesh import Gap, Mesh
from forward_models.fullwave.modes import scattering_modes
from forward_models.fullwave.rays import Rays
from forward_models.fullwave.reading import read_mesh
from forward_models.fullwave.refining import refine
from forward_models.fullwave.shapes import (
    helix,
    plate,
    probe_fed_patch,
    slotted_guide,
    sphere,
    strip_dipole,
)
from forward_models.fullwave.solver import solve
from forward_models.fullwave.wires import RLC, Wires
from forward_models.progress import reporting_to

__all__ = [
    "RLC",
    "FullWaveDipoles",
    "Gap",
    "Mesh",
    "MeshArray",
    "Rays",
    "Wires",
    "helix",
    "plate",
    "probe_fed_patch",
    "read_mesh",
    "ready_element",
    "refine",
    "reporting_to",
    "scattering_modes",
    "slotted_guide",
    "solve",
    "sphere",
    "strip_dipole",
]
