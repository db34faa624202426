"""Users' meshes, in any format that meshio reads."""

import codecs
import io
import os
import re
import tempfile
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from forward_models.errors import InputError, check_choice
from forward_models.fullwave.mesh import Gap, Mesh

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6, "in": 0.0254, "mil": 25.4e-6}
_TRIANGLES_OF = {"triangle": [[0, 1, 2]], "quad": [[0, 1, 2], [0, 2, 3]]}
# Without these, meshio reads part of a text file in silence, or waits for ever at its end.
_WHOLE = {
    ".stl": rb"(?i)\0|endsolid.*\s*\Z",
    ".msh": rb"\A\s*\(|\$EndElements",  # Ansys, or Gmsh
    ".ply": rb"end_header",
    ".off": rb"(?m)^\s*\d",
    **dict.fromkeys((".nas", ".bdf", ".fem"), rb"ENDDATA"),
}


def read_mesh(
    path: str | os.PathLike[str], *, unit: str, ports: Sequence[Gap] = (), merge: bool = False
) -> Mesh:
    """The triangles and quadrilaterals of a file; its points, lines and volumes are left out.

    Mesh files do not say their `unit`. `ports` are in metres all the same. `merge` joins vertices
    that coincide, which are otherwise refused.
    """
    check_choice("unit", unit, _METRES)
    try:
        read = _read(Path(path).expanduser())
        faces = [_as_triangles(block) for block in read.cells if block.dim == 2 and len(block)]
        if not faces:
            kinds = (
                ", ".join(sorted({block.type for block in read.cells if len(block)})) or "points"
            )
            raise InputError(f"It has no triangles, only {kinds}. Export a surface mesh.")
        points = np.asarray(read.points, float)
        if points.ndim == 2:  # some formats give a flat mesh no z, and some add colours
            points = np.pad(points, ((0, 0), (0, int(points.shape[1] == 2))))[:, :3]
        return (Mesh.merged if merge else Mesh)(
            points * _METRES[unit], np.concatenate(faces), ports
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _as_triangles(block: Any) -> np.ndarray:
    if block.type not in _TRIANGLES_OF:
        raise InputError(f"It has {block.type} cells. Export first-order triangles instead.")
    return block.data[:, _TRIANGLES_OF[block.type]].reshape(-1, 3).astype(np.int64)


def _read(path: Path) -> Any:
    import meshio  # slow to import, and only this needs it

    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read it: {error.strerror}.") from None
    if path.suffix.lower() not in meshio.extension_to_filetypes:
        raise InputError(
            "Its ending names no mesh format. Use .msh, .stl, .obj, .ply, .off or .vtk."
        )
    if not data.strip():
        raise InputError("It is empty. Export it again.")
    plain, said = _plain_text(data), io.StringIO()
    if not re.search(_WHOLE.get(path.suffix.lower(), b""), plain):
        raise InputError(f"It is cut short, or is not a {path.suffix} mesh. Export it again.")
    if text_stl := path.suffix.lower() == ".stl" and b"\0" not in plain:
        plain = re.sub(rb"\n+", b"\n", plain).lstrip()  # meshio trips on a blank line
    with tempfile.TemporaryDirectory() as folder:
        if text_stl or plain.rstrip() != data.rstrip():
            path = Path(folder, path.name)
            path.write_bytes(plain)
        try:
            # meshio prints its complaints, and ends the process when no reader accepts a file.
            with redirect_stdout(said), redirect_stderr(said), np.errstate(over="ignore"):
                return meshio.read(path)
        except (Exception, SystemExit) as error:
            cause = said.getvalue() if isinstance(error, SystemExit) else str(error)
            cause = " ".join(cause.partition("Error: Couldn't")[0].split())[:200]
            raise InputError(
                f"It is not a readable {path.suffix} mesh ({cause or 'unknown layout'}). "
                "Export it again."
            ) from None


def _plain_text(data: bytes) -> bytes:
    """A text file as meshio expects it, whichever editor saved it. Binary files pass unchanged."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    if b"\0" in data:
        return data
    # Only comments and names can hold anything but ASCII.
    text = data.removeprefix(codecs.BOM_UTF8).decode(errors="replace").rstrip("\x1a")
    return re.sub(r"[ \t]*(\r\n|\r|\n)", "\n", text).rstrip("\n").encode("ascii", "replace") + b"\n"
