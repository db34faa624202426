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
    gaps = computed.filter(like="formulas less exact")
    specular = gaps.index.str.contains("specular")
    assert (specular.sum(), len(gaps)) == (4, 12)
    assert gaps[~specular].abs().max() < 2  # the paper's "couple of dB"
    # Added as powers, this lobe is 3 to 4.5 dB below a scikit-rf circuit's, to the half dB.
    assert gaps[specular].between(-4.75, -2.75).all()


def test_snehas_claims(tmp_path):
    table = sneha.reproduce(tmp_path)
    assert list(table) == COLUMNS and np.isfinite(table.computed).all()
    assert {p.name for p in tmp_path.iterdir()} == {f"sneha_fig_{n}.png" for n in range(3, 9)}
    lobes = table.computed[table.published.notna()]
    assert sorted(lobes) == pytest.approx([-38.7, -18.2, 0, 18.2, 38.7], abs=0.15)
    # The paper finds the least RCS at 80 ohm in Fig. 5, and at 50 ohm in Fig. 8.
    steps = table.computed[table.quantity.str.contains("peak (?:falls|rises) from")]
    assert len(steps) == 6 and (steps > 0).all()
