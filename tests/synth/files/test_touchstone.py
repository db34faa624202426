import pickle

import numpy as np
import pytest

from forward_models.errors import InputError
from synth.files import read_touchstone, write_touchstone

SWEEP = "# GHz S RI R 50\n2 0.2 0\n3 0.25 0\n4 0.9 0\n"
VERSION_2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n"


def passive(ports, seed=0):
    """Not reciprocal, so that a transposed matrix shows."""
    real, imag = np.random.default_rng(seed).uniform(-2, 2, (2, ports, ports))
    return (73 + 42j) * np.eye(ports) + real + 1j * imag


@pytest.mark.parametrize("ports", [1, 2, 3, 5, 30])
@pytest.mark.parametrize("reference_ohm", [50, 75.5])
def test_matrices_come_back_at_their_own_frequencies(tmp_path, ports, reference_ohm):
    matrices, frequencies = [passive(ports, seed) for seed in range(3)], [3e9, 1e9 / 3, 2e9]
    path = write_touchstone(tmp_path / "array_2.4GHz", matrices, frequencies, reference_ohm)
    assert path.name == f"array_2.4GHz.s{ports}p"
    for matrix, frequency_hz in zip(matrices, frequencies, strict=True):
        assert read_touchstone(path, frequency_hz) == pytest.approx(matrix, abs=1e-10)


def test_the_file_holds_the_textbook_s_matrix_in_the_two_port_order(tmp_path):
    z = passive(2)
    lines = write_touchstone(tmp_path / "A.S2P", z, 3e9).read_text().splitlines()
    assert [line.split() for line in lines if line[0] == "#"] == [
        ["#", "Hz", "S", "RI", "R", "50.0"]
    ]
    frequency_hz, *values = map(float, lines[-1].split())
    s = (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2))
    assert frequency_hz == 3e9
    assert np.array(values).view(complex) == pytest.approx([s[0, 0], s[1, 0], s[0, 1], s[1, 1]])


@pytest.mark.parametrize(
    "content",
    [
        "! Measured, 23 °C\r\n# MHz S MA R 50\r\n3000 0.2 180\r\n".encode("cp1252"),
        "# ghz s ri r 50\n3 \u22120.2 0 ! centre".encode("utf-16"),
        "# GHz S DB R 100\n3 -6.020599913 180",
        "#R100 db S\n3 -6.020599913 180",
        "# ri R = 1e2 Ohm ! in GHz\n# Hz S DB R 1\n3 -0.5 0",
        "#\n3 0.2 180",
        "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 1\n[Begin Information]\n# 1\n2 3\n"
        "[End Information]\n[Network Data]\n3 -0.2 0\n[End]",
        "# GHz Z RI R 50\n3 0.6666666667 0",
        "[Version] 2.0\n# GHz Y RI R 50\n[Number of Ports] 1\n[Network Data]\n3 0.03 0\n[End]",
        "# GHz S RI\n3 0 0\n! Port Impedance 33.33333333 0",
    ],
)
def test_one_load_in_many_forms(saved, content):
    assert read_touchstone(saved(content, "load.s1p")) == pytest.approx(np.array([[100 / 3]]))


def test_each_port_keeps_its_own_reference(saved):
    text = f"{VERSION_2}[Reference] 50 75\n[Network Data]\n1 0 0 0 0 0 0 0 0\n[End]"
    assert read_touchstone(saved(text, "pair.ts")) == pytest.approx(np.diag([50, 75]))


def test_between_close_samples_s_is_interpolated(saved):
    assert read_touchstone(saved(SWEEP, "a.s1p"), 2.2e9)[0, 0] == pytest.approx(50 * 1.21 / 0.79)
    assert read_touchstone(saved(SWEEP, "a.s1p"), 4e9 + 1)[0, 0] == pytest.approx(950)


def test_slight_gain_is_a_warning(saved):
    with pytest.warns(UserWarning, match="not passive"):
        assert read_touchstone(saved("# Hz S RI\n1 -1.01 0", "a.s1p"))[0, 0].real < 0


@pytest.mark.parametrize(
    ("name", "text", "frequency_hz", "cause"),
    [
        ("a.s1p", SWEEP, None, "3 frequencies.*--set frequency_hz"),
        ("a.s1p", SWEEP, 3, "not 3 Hz"),
        ("a.s1p", SWEEP, 4.1e9, "from 2e.09 to 4e.09 Hz, and not"),
        ("a.s1p", SWEEP, 3.5e9, "too much to interpolate"),
        ("a.s1p", "# GHz S RI\n3 0.2 0", 3.1e9, "only 3e.09 Hz"),
        ("a.s2p", SWEEP, 2e9, "not passive"),
        ("a.s3p", SWEEP, 2e9, "N ports"),
        ("a.txt", SWEEP, 2e9, "N ports"),
        ("a.s2p", "# Hz S RI\n1 0.2 0", None, "not 2-port"),
        ("a.s2p", "# Hz S RI\n2 0 0 0 0 0 0 0 0\n1 0 0 0 0 0 0 0 0", None, "rising"),
        ("a.s2p", "# Hz S RI\n1 0.8 0 0.8 0 0.8 0 0.8 0", None, "not passive"),
        ("a.s1p", "# Hz S RI\n1 0,2 0", None, "decimal points"),
        ("a.s1p", "# Hz S RI\n1 nan 0", None, "NaN"),
        ("a.s1p", "# Hz S RI\n1 1 0", None, "open circuit"),
        ("a.s1p", "# Hz Y RI\n1 1.5 0", None, "Export S or Z"),
        ("a.s1p", "# Hz S RI R 7,5\n1 0.2 0", None, "has 'r', which is unknown"),
        ("a.s1p", "# Hz S RI MA\n1 0.2 0", None, "'ma', which is unknown or given twice"),
        ("a.s2p", f"# Hz S RI R 50 75\n1{' 0' * 8}", None, "its own reference"),
        ("a.s1p", "# Hz S RI\n", None, "no data"),
        ("a.s1p", "1 0.2 0", None, "no line such as"),
        ("a.ts", f"{VERSION_2}[Matrix Format] Lower\n1 0 0 0.1 0 0 0", None, "full matrix"),
        ("a.ts", f"{VERSION_2}[Mixed-Mode Order] D1,2 C1,2\n1{' 0' * 8}", None, "mixed-mode"),
        ("a.ts", f"{VERSION_2}[Number of Frequencies] 2\n1{' 0' * 8}", None, "whole"),
    ],
)
def test_doubtful_files_are_refused(saved, name, text, frequency_hz, cause):
    with pytest.raises(InputError, match=cause):
        read_touchstone(saved(text, name), frequency_hz)


def test_a_pickled_network_is_not_loaded(saved):
    import skrf

    network = skrf.Network(f=[1], f_unit="Hz", s=[0.2])
    with pytest.raises(InputError, match=r"not text|not a Touchstone"):
        read_touchstone(saved(pickle.dumps(network), "network.s1p"))


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("a.s2p", (passive(3), 1e9), r"a\.s3p, not a\.s2p"),
        ("a.sNp", (passive(3), 1e9), r"a\.s3p"),
        ("", (passive(3), 1e9), "folder"),
        ("a", (passive(3)[:2], 1e9), "square"),
        ("a", (passive(3), [1e9, 2e9]), "each of 2"),
        ("a", ([passive(3)] * 2, [1e9, 1e9]), "twice"),
        ("a", (passive(3), None), "frequency_hz"),
        ("a", (passive(3), 1e9, 0), "reference_ohm"),
        ("a", ([[np.nan]], 1e9), "NaN"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        write_touchstone(tmp_path / name, *arguments)
    assert not list(tmp_path.iterdir())
