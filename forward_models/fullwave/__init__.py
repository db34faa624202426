"""The full-wave check: a surface method of moments (EFIE, RWG functions, Galerkin testing)."""

from forward_models.fullwave.arrays import FullWaveDipoles, MeshArray
from forward_models.fullwave.mesh import Gap, Mesh
from forward_models.fullwave.modes import scattering_modes
from forward_models.fullwave.rays import Rays
from forward_models.fullwave.reading import read_mesh
from forward_models.fullwave.shapes import (
    helix,
    plate,
    probe_fed_patch,
    slotted_guide,
    sphere,
    strip_dipole,
)
from forward_models.fullwave.solver import solve
from forward_models.progress import reporting_to

__all__ = [
    "FullWaveDipoles",
    "Gap",
    "Mesh",
    "MeshArray",
    "Rays",
    "helix",
    "plate",
    "probe_fed_patch",
    "read_mesh",
    "reporting_to",
    "scattering_modes",
    "slotted_guide",
    "solve",
    "sphere",
    "strip_dipole",
]
