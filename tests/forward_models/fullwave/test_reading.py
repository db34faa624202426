import contextlib
import warnings

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forward_models import InputError
from forward_models.fullwave import read_mesh, solve, strip_dipole
from tests.forward_models.fullwave.references import ONE_METRE_HZ

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=60)
DIPOLE = strip_dipole(0.5, 0.005, 0.05)
SQUARE = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]) / 10
HALVES = [(0, 1, 2), (0, 2, 3)]
OBJ = "# a square\nv 0 0 0\nv 100 0 0\nv 100 100 0\nv 0 100 0\nf 1 2 3 4\n"


def impedance(mesh):
    return solve(mesh, ONE_METRE_HZ).impedance_ohm[0, 0]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {"file_format": "gmsh22", "binary": False}),
        ("b.msh", {"file_format": "gmsh", "binary": True}),
        ("a.stl", {"binary": False}),
        ("b.STL", {"binary": True}),
        ("a.obj", {}),
        ("a.ply", {}),
        ("a.off", {}),
        ("a.vtu", {}),
    ],
)
def test_files_give_the_same_antenna(tmp_path, name, options):
    cells = [("triangle", DIPOLE.triangles.astype(np.int32))]
    meshio.Mesh(DIPOLE.vertices_m * 1000, cells).write(tmp_path / name, **options)
    read = read_mesh(tmp_path / name, unit="mm", ports=DIPOLE.ports)
    assert impedance(read) == pytest.approx(impedance(DIPOLE), rel=1e-4)  # single precision


@pytest.mark.parametrize(
    "data",
    [
        OBJ.encode(),
        OBJ.partition("\n")[2].encode("utf-8-sig"),
        OBJ.encode("utf-16"),
        OBJ.replace("\n", "\r\n").replace("square", "carré").encode("cp1252"),
    ],
)
def test_text_is_read_however_it_was_saved(tmp_path, data):
    (tmp_path / "square.obj").write_bytes(data)
    mesh = read_mesh(tmp_path / "square.obj", unit="mm")
    np.testing.assert_allclose(mesh.vertices_m[mesh.triangles], SQUARE[np.array(HALVES)])


def test_blank_lines_in_an_stl_file_are_passed_over(tmp_path):
    path = tmp_path / "a.stl"
    meshio.Mesh(SQUARE, [("triangle", HALVES)]).write(path, binary=False)
    path.write_text("\n" + path.read_text().replace("endfacet\n", "endfacet\n  \n") + "\n")
    mesh = read_mesh(path, unit="m")
    np.testing.assert_allclose(mesh.vertices_m[mesh.triangles], SQUARE[np.array(HALVES)])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.stl", {"binary": False}),
        ("a.ply", {"binary": False}),
        ("a.msh", {"binary": False, "file_format": "gmsh"}),
        ("a.off", {}),
        ("a.nas", {}),
    ],
)
@pytest.mark.filterwarnings("ignore:genfromtxt")
def test_file_cut_short_is_refused(tmp_path, name, options):
    path = tmp_path / name
    meshio.Mesh(SQUARE, [("triangle", np.array(HALVES, np.int32))]).write(path, **options)
    lines = path.read_text().splitlines(keepends=True)
    for count in range(1, len(lines)):
        path.write_text("".join(lines[:count]))
        with pytest.raises(InputError, match="Export"):
            read_mesh(path, unit="m")


def test_loose_triangles_are_merged_on_request(tmp_path):
    loose = DIPOLE.vertices_m[DIPOLE.triangles].reshape(-1, 3)
    loose = loose + np.random.default_rng(0).normal(0, 1e-9, loose.shape)
    meshio.Mesh(loose, [("triangle", np.arange(len(loose)).reshape(-1, 3))]).write(
        tmp_path / "a.obj"
    )
    with pytest.raises(InputError, match=r"a\.obj: .*unmerged.*merge=True"):
        read_mesh(tmp_path / "a.obj", unit="m")
    merged = read_mesh(tmp_path / "a.obj", unit="m", ports=DIPOLE.ports, merge=True)
    assert impedance(merged) == pytest.approx(impedance(DIPOLE), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", "hello\n", "not a .msh mesh"),
        ("a.vtk", "hello\n", "not a readable .vtk mesh"),
        ("a.obj", "v 0 0 0\n", "no triangles"),
        ("a.obj", OBJ.replace("100 0 0", "1,5 0 0"), "not a readable .obj mesh.*1,5"),
        ("a.obj", OBJ.replace("f 1 2 3 4", "v -50 50 0\nf 1 2 3 4 5"), "polygon cells"),
        ("a.stl", "", "is empty"),
        ("a.step", "", "names no mesh format"),
        ("a.stl", None, "Cannot read it"),
    ],
)
def test_bad_files_are_named_with_their_fault(tmp_path, capsys, name, text, message):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read_mesh(tmp_path / name, unit="m")
    assert capsys.readouterr() == ("", "")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """The corners of each triangle in a text."""
    folder = tmp_path_factory.mktemp("meshes")

    def corners(name, text, **beside):
        for each, content in {name: text, **beside}.items():
            (folder / each).write_text(content)
        mesh = read_mesh(folder / name, unit="m")
        return mesh.vertices_m[mesh.triangles]

    return corners


def card(style, name, *fields):
    """One Nastran card, continued over as many lines as it needs."""
    star, count, width = ("*", 4, 16) if "large" in style else ("", 8, 8)
    rows = [list(map(str, fields[at : at + count])) for at in range(0, len(fields), count)]
    heads = [name + star, *[star or "+"] * (len(rows) - 1)]
    lines = []
    for head, row in zip(heads, rows, strict=True):
        fixed = head.ljust(8) + "".join(cell.rjust(width) for cell in row)
        mark = "," if "free" in style else "\t" if style == "tabs" else None
        lines.append(mark.join([head, *row]) if mark else fixed)
    return "\n".join(lines) + "\n"


GRIDS = "GRID,1,,0.,0.,0.\nGRID,2,,.1,0.,0.\nGRID,3,,.1,.1,0.\nGRID,4,,0.,.1,0.\n"
PLATE = f"{GRIDS}CQUAD4,1,1,1,2,3,4\n"


@SEEDED
@given(
    st.lists(st.sampled_from(["small", "large", "free", "large free", "tabs"]), min_size=5),
    st.sampled_from(["0.1", "1.-1", "1.E-1", "10.D-2", "+.01+1"]),
    st.sampled_from(["", "SOL 101\nCEND\nTITLE = A, B\nBEGIN BULK\n"]),
    st.sampled_from([str.upper, str.lower]),
)
def test_nastran_in_any_mix_of_styles(read, styles, tenth, opening, case):
    grids = [
        card(style, "GRID", 10 * n + 7, "", *(tenth if x else "0." for x in point))
        for n, (style, point) in enumerate(zip(styles, SQUARE, strict=False))
    ]
    quad = card(styles[4], "CQUAD4", 1, 1, 7, 17, 27, 37, "30.")
    text = case(f"{opening}$ a, b\n{quad}{''.join(grids)}PSHELL,1,1,.1\nENDDATA\n")
    np.testing.assert_allclose(read("a.nas", text), SQUARE[np.array(HALVES)])


@pytest.mark.parametrize(
    ("system", "point"),
    [
        # The origin of each is at (1, 0, 0), its z along our x, and its x along our y.
        ("CORD2R,5,,1.,0.,0.,2.,0.,0.\n,1.,9.,0.", "5,0.,3.,4."),
        ("CORD2C,5,,1.,0.,0.,2.,0.,0.\n,1.,9.,0.", "5,3.,90.,4."),
        ("CORD2S,5,,1.,0.,0.,2.,0.,0.\n,1.,9.,0.", "5,5.,36.86989765,90."),
        ("CORD1R,6,1,2,7,5,2,8,7\nGRID,7,0,0.,1.,0.\nGRID,8,0,2.,0.,0.\nGRDSET,,5", ",0.,3.,4."),
        ("CORD2R,6,,1.,0.,0.,1.,0.,1.,2.,0.,0.\nCORD2R,5,6,,,,1.\n,0.,1.,0.", "5,0.,3.,4."),
    ],
)
def test_nastran_points_leave_their_coordinate_systems(read, system, point):
    text = f"GRID,1,0\nGRID,2,0,1.\nGRID,3,{point}\n{system}\nCTRIA3,1,1,1,2,3\nENDDATA"
    np.testing.assert_allclose(read("a.bdf", text)[0, 2], [5, 0, 3], atol=1e-8)


def test_nastran_includes_are_followed(read):
    text = "$ INCLUDE 'old'\ninclude 'Fa\n  ces'\nENDDATA"
    faces = "CTRIA3,1,1,1,2,3\nINCLUDE Points\nCTRIA3,2,1,1,3,4"
    corners = read("a.dat", text, Faces=faces, Points=GRIDS)
    np.testing.assert_allclose(corners, SQUARE[np.array(HALVES)])


@pytest.mark.parametrize(
    ("cards", "cause"),
    [
        ("INCLUDE 'lost.bdf'", "includes 'lost.bdf', which is not in"),
        ("INCLUDE 'a.nas'", "includes itself"),
        ("GRID,5,9", "coordinate system 9"),
        ("GRID,5,9\nCORD1R,9,1,2,5", "by way of itself"),
        ("GRID,5,9\nCORD2R,9", "on one line"),
        ("GRID,4,,1.", "GRID 4 is given twice"),
        ("GRID,5,,1.x", "'1.X' where a number"),
        ("GRID 5 0 1. 1. 1.", "out of place"),
        ("=,*1,=", "repeats cards"),
        ("CTRIA3,2,1,1,2,9", "uses GRID 9"),
        ("CTRIA6,2,1,1,2,3,4,4,4", "first-order"),
    ],
)
def test_bad_nastran_names_its_cause(read, cards, cause):
    with pytest.raises(InputError, match=cause):
        read("a.nas", f"{PLATE}{cards}\nENDDATA")


@pytest.mark.parametrize(
    ("element", "doubt"), [("CTETRA,2,1,1,2,3,5", "1 volume"), ("CBAR,2,1,1,5", "1 line")]
)
def test_what_is_left_out_is_said(read, element, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert len(read("a.nas", f"{PLATE}GRID,5,,,,1.\n{element}\nENDDATA")) == 2


@pytest.mark.parametrize("first", range(4))
def test_a_concave_quadrilateral_keeps_its_area(read, first):
    order = " ".join(map(str, np.roll([1, 2, 3, 4], first)))
    a, b, c = read("a.obj", f"v 0 0 0\nv 2 1 0\nv 0 2 0\nv 1 1 0\nf {order}").transpose(1, 0, 2)
    assert np.cross(b - a, c - a)[:, 2] / 2 == pytest.approx([0.5, 0.5])


def test_quadrilaterals_that_are_not(read):
    assert len(read("a.obj", OBJ.replace("f 1 2 3 4", "f 1 2 3 3"))) == 1
    with pytest.raises(InputError, match="crosses itself"):
        read("a.obj", OBJ.replace("f 1 2 3 4", "f 1 3 2 4"))


def test_obj_indices_may_count_backward_and_name_normals(read):
    text = OBJ.replace("f 1 2 3 4", "vn 0 0 1\nvt 0 0\nf -4/1/1 -3/1/1 \\\n -2//1 -1\nv 9 9 9")
    np.testing.assert_allclose(read("a.obj", text), 1000 * SQUARE[np.array(HALVES)])


@pytest.mark.parametrize(
    "text",
    [
        # Version 4.1, saved whole, with the surface in a physical group and the curve in none.
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 1 1 0\n1 0 0 0 1 0 0 0 0\n"
        "1 0 0 0 1 1 0 1 7 0\n$EndEntities\n$Nodes\n1 3 1 3\n2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n"
        "1 1 0\n$EndNodes\n$Elements\n2 2 1 2\n1 1 1 1\n1 1 2\n2 1 2 1\n2 1 2 3\n$EndElements\n",
        # Version 2, with the surface in two groups.
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 1 1 0\n$EndNodes\n"
        "$Elements\n2\n1 2 2 7 1 1 2 3\n2 2 2 8 1 1 2 3\n$EndElements\n",
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_gmsh_with_physical_groups(read, text):
    assert read("a.msh", text).tolist() == [[[0, 0, 0], [1, 0, 0], [1, 1, 0]]]


@SEEDED
@given(st.sampled_from(["a.nas", "a.obj"]), st.data())
def test_garbled_files_never_crash(read, name, data):
    system = "CORD2C,5,,1.,0.,0.,2.,0.,0.\n,1.,9.,0.\nGRID,5,5,1.\n"
    text = list(OBJ if name == "a.obj" else f"{PLATE}{system}ENDDATA")
    for at in data.draw(st.lists(st.integers(0, len(text) - 1), min_size=1, max_size=4)):
        text[at] = data.draw(st.sampled_from(["", *"\n,*- 09.", "e999", "nan", "9" * 30]))
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert np.isfinite(read(name, "".join(text))).all()
