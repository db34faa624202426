import json

import numpy as np
import pandas as pd
import pytest

from forward_models import ArrayFactor, DipoleArray, InputError
from forward_models.fullwave import FullWaveDipoles, MeshArray, checks, plate, reporting_to
from objectives.scoring import score
from synth import LinePlacement, Study, read_touchstone
from synth.analysis.verification import FILES, verify
from synth.cli import main
from tests.forward_models.fullwave.references import ONE_METRE_HZ
from tests.forward_models.nec_runs import needs_nec2c, run_nec2c

LAYOUT = {"x_wl": [0, 0.6, 1.1, 1.9, 2.5]}


@pytest.fixture
def synth(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds array.csv: its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(LAYOUT).to_csv("array.csv", index=False)

    def run(words):
        with pytest.raises(SystemExit) as exited:
            main(words.split())
        return exited.value.code, *capsys.readouterr()

    return run


def test_table_holds_each_models_own_scores():
    settings = {"load_ohm": 75 - 20j, "scan_deg": 15}
    found = verify(LAYOUT, DipoleArray(**settings))
    table = found.table.set_index("quantity")
    fast, full = (score(model(**settings), LAYOUT) for model in (DipoleArray, FullWaveDipoles))
    assert table["fast"].to_dict() == pytest.approx(fast)
    assert found.scores == pytest.approx(full)
    assert table["difference"].to_dict() == pytest.approx({n: full[n] - fast[n] for n in fast})
    assert found.warning is None
    for model, scores in (("fast", fast), ("full_wave", full)):
        peak = found.patterns[f"{model}_directivity_dbi"].max()
        assert peak == pytest.approx(scores["directivity_dbi"], abs=0.01)  # a 0.25 degree grid


def test_warning_names_just_the_levels_that_part():
    # A sinusoid is a poor guess at the current on so long a dipole.
    found = verify(LAYOUT, DipoleArray(length_wl=0.8))
    assert "field_db" in found.warning
    for row in found.table.itertuples():
        parted = row.unit.startswith("dB") and abs(row.difference) > 1
        assert (f" {row.quantity} (" in found.warning) == parted


def test_users_element_is_compared_on_what_both_models_give():
    plates = MeshArray(plate(0.3, 0.3, 0.15), ONE_METRE_HZ)
    assert verify(LAYOUT, ArrayFactor(), full_wave=plates).scores == pytest.approx(
        score(plates, LAYOUT)
    )


def test_other_models_have_no_full_wave_model():
    with pytest.raises(InputError, match=r"ArrayFactor.*MeshArray"):
        verify({"x_wl": [0, 1]}, ArrayFactor())


def test_room_for_one_of_the_two_matrices_is_refused_before_any_solve(monkeypatch):
    (unknowns,), stages = FullWaveDipoles().solve(LAYOUT).unknowns, []
    monkeypatch.setattr(checks, "free_bytes", lambda: 1.9 * 16 * unknowns**2)
    with (
        pytest.raises(InputError, match="2 layouts solved together"),
        reporting_to(lambda stage, done: stages.append(stage)),
    ):
        verify(LAYOUT)
    assert not stages


def test_driver_optimises_on_the_full_wave_model():
    study = Study(FullWaveDipoles(), LinePlacement(4, 2.2, 0.5), ["rcs_sll_db"])
    result = study.run("random", budget=12, report=False)
    found = verify(result.best).scores["rcs_sll_db"]
    assert found == pytest.approx(result.summary["best"]["rcs_sll_db"])
    assert found < result.summary["reference"]["rcs_sll_db"] - 1


def test_verify_prints_the_keys_of_evaluate(synth, tmp_path):
    fast, full = (
        json.loads(synth(f"{name} array.csv --json")[1]) for name in ("evaluate", "verify")
    )
    assert list(full) == list(fast)
    assert full["rcs_peak_db"] == pytest.approx(score(FullWaveDipoles(), LAYOUT)["rcs_peak_db"])
    assert [path.name for path in tmp_path.iterdir()] == ["array.csv"]


def test_verify_shows_warns_draws_and_keeps_earlier_results(synth, tmp_path):
    status, table, said = synth("verify array.csv --out checked --set length_wl=0.8")
    assert status == 0
    assert table.split()[:4] == ["quantity", "fast", "full_wave", "difference"]
    assert "Warning: the models part by more than 1 dB" in said
    kept = [(tmp_path / "checked" / name).read_bytes() for name in FILES]
    assert kept[-1].startswith(b"\x89PNG")
    status, _, said = synth("verify array.csv --out checked")
    assert status == 2
    assert "--overwrite" in said
    assert kept == [(tmp_path / "checked" / name).read_bytes() for name in FILES]


def test_verify_shows_progress_on_a_terminal(synth, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert "Full wave" in synth("verify array.csv --json")[2]


@needs_nec2c
def test_exported_decks_run_unchanged_and_meet_the_solver(synth, tmp_path):
    assert synth("export array.csv --nec a.nec --set angles=19 --set load_ohm=100")[0] == 0
    ours = score(FullWaveDipoles(load_ohm=100), LAYOUT)
    for deck, name in (("a.nec", "directivity_dbi"), ("a_rcs.nec", "rcs_peak_db")):
        level = run_nec2c(tmp_path / deck)[2]
        assert len(level) == 19
        assert level[9] == pytest.approx(ours[name], abs=0.2)  # wires against strips
    assert synth("export array.csv --nec a.nec")[0] == 0  # its own decks may be replaced


@pytest.mark.parametrize(
    ("name", "model"), [("dipoles", DipoleArray), ("full-wave", FullWaveDipoles)]
)
def test_exported_port_matrix_reads_back(synth, name, model):
    settings = "--set frequency_hz=3e9 --set frequency_ratio=1.1 --set reference_ohm=75"
    assert synth(f"export array.csv --touchstone ports --model {name} {settings}")[0] == 0
    expected = model(frequency_ratio=1.1).solve(LAYOUT).impedance_ohm[0]
    np.testing.assert_allclose(read_touchstone("ports.s5p", 3.3e9), expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("export array.csv", "--nec FILE, --touchstone FILE or both"),
        ("export array.csv --nec array.csv", "the layout itself"),
        ("export array.csv --nec .", "not a file"),
        ("export array.csv --nec mine.nec", "mine_rcs.nec: The RCS deck would replace it"),
        ("export array.csv --nec no/a.nec", "folder does not exist"),
        ("export array.csv --nec a.nec --touchstone a.s2p", "a.s5p"),
        ("export array.csv --nec a.nec --model array-factor", "Known: dipoles, full-wave"),
        ("export array.csv --touchstone a --set frequency_hz=0", "frequency_hz must be above 0"),
        ("verify array.csv --set edge_wl=0.4", "edge_wl must be"),
        ("verify array.csv --set edge=0.1", "Did you mean 'edge_wl'"),
        ("verify array.csv --json --set edge_wl=1e-5", "GB of memory"),
    ],
)
def test_bad_commands_exit_2_and_change_nothing(synth, tmp_path, words, message):
    (tmp_path / "mine_rcs.nec").write_text("CM my own deck\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, printed, said = synth(words)
    assert (status, printed) == (2, "")
    assert message in said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
