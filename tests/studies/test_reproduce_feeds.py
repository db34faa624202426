import numpy as np
import pytest

from studies.reproduce import jenn_lee, sneha

COLUMNS = ["quantity", "published", "computed", "difference", "note"]


def test_jenn_and_lees_lobes(tmp_path):
    table = jenn_lee.reproduce(tmp_path)
    assert list(table) == COLUMNS and len(list(tmp_path.glob("*.png"))) == 2
    assert table.difference.abs().max() < 3.5  # the text reads its angles to the nearest 5 degrees
    computed = table.set_index("quantity").computed
    from_a_circuit = {
        "Fig. 11, input load": -18.2,
        "Fig. 12, Bragg": -32.9,
        "Fig. 12, retrodirective": 45.2,
        "Fig. 13, input load": -38.7,
        "Fig. 14, input load": 4.1,
    }
    for lobe, angle in from_a_circuit.items():
        assert computed[f"{lobe} lobe: angle (deg)"] == pytest.approx(angle, abs=0.11)
    fails = table.quantity[table.note.str.contains("does not hold")]
    assert len(fails) == 4 and fails.str.contains("specular").all()


def test_snehas_claims(tmp_path):
    table = sneha.reproduce(tmp_path)
    assert list(table) == COLUMNS and np.isfinite(table.computed).all()
    assert {p.name for p in tmp_path.iterdir()} == {f"sneha_fig_{n}.png" for n in range(3, 9)}
    lobes = table.computed[table.published.notna()]
    assert sorted(lobes) == pytest.approx([-38.7, -18.2, 0, 18.2, 38.7], abs=0.15)
    fails = table.quantity[table.note.str.startswith("does not hold")]
    assert list(fails) == ["Fig. 6, but there they are well below 0 dB: by (dB)"]
