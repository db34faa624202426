import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.constants import c

from forward_models.errors import InputError
from synth.files import csv_text, read_layout

TENTH_METRE = {"frequency_hz": 10 * c}
LINE = [0, 0.5, 1.25]


def as_lists(layout):
    return {name: column.round(9).tolist() for name, column in layout.items()}


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=8, unique=True))
def test_our_own_design_comes_back_bit_for_bit_in_port_order(saved, values):
    names = [
        "x_wl",
        "y_wl",
        "length_wl",
        "amplitude",
        "phase_deg",
        "load_real_ohm",
        "load_imag_ohm",
    ]
    design = {name: np.roll(values, shift) for shift, name in enumerate(names)}
    design["amplitude"] = np.abs(design["amplitude"])
    frame = pd.DataFrame({"element": range(1, len(values) + 1)} | design)
    layout = read_layout(saved(csv_text(frame[::-1])))
    assert {n: v.tobytes() for n, v in layout.items()} == {
        n: v.tobytes() for n, v in design.items()
    }


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("X (λ)\n0\n0.5\n1.25", TENTH_METRE),
        ("x\n0\n0.5\n1.25", {"unit": "wl"} | TENTH_METRE),
        ("x (mm)\n0\n50\n125", TENTH_METRE),
        ("Position in cm\n0\n5\n12.5", TENTH_METRE),
        ("x, m;y, m\n0;1\n0,05;1\n0,125;1", TENTH_METRE),
        ("x,y\nmm,mm\n0,0\n50,0\n125,0", TENTH_METRE),
        ("x_mm,y\n[mm],-\n0,0\n50,0\n125,0", TENTH_METRE),
        ("x\n0 mm\n50mm\n125 mm", TENTH_METRE),
        ("x\n0\n50\n125", {"unit": "MM"} | TENTH_METRE),
        ("x_mm\n0\n50\n125", {"unit": "mm"} | TENTH_METRE),
        ("x_wl,y,z\n1.25,2,7\n0,2,7\n0.5,2,7", {"by_port": False}),
        ("x_wl,y,z\n0,1e-17,0\n0.5,-3e-17,2e-8\n1.25,0,-1e-16", {}),
        ("# unit: millimeters\nx\n0\n50\n125", TENTH_METRE),
        ("# Units = cm\n# design frequency: 2.99792458 GHz\nx\n0\n5\n12.5", {}),
        ("# unit: cm\n# design frequency: 1 GHz\nx\n0\n5\n12.5", TENTH_METRE),
        ("x_wl,tilt,azimuth,roll,driven,flagged\n0,0,0,0,1,0\n.5,0,0,0,1,0\n1.25,0,0,0,1,0", {}),
        ("x_wl\n\n0\n\n0.5\n\n1.25\n\n", {}),
        ("element,x_wl\nE10,1.25\nE9,0.5\nE1,0", {}),
        ("1.25\n0\n0.5", {"unit": "wl", "by_port": False}),
        ("0\n0,5\n1,25", {"unit": "wl"}),
        ("0,0\n0,5\n1,25", {"unit": "wl"}),
        ("0,00\n50,00\n125,00", {"unit": "mm"} | TENTH_METRE),
    ],
)
def test_one_line_in_many_units(saved, text, options):
    assert as_lists(read_layout(saved(text), **options)) == {"x_wl": LINE}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (
            "x\n0\n0.05\n0.1",
            {},
            r'0\.05 is implausible.*unit="wl".*--set unit=.*--set frequency_hz',
        ),
        ("x\n0\n50\n100", {}, "50 is implausible"),
        ("x\n0\n50\n100", TENTH_METRE, "--set unit="),
        ("x\n0\n0.5\n1", TENTH_METRE, "a frequency was given.*--set unit="),
        ("Positions in metres\nx\n0\n0.5\n1", {}, "says 'metres'"),
        ("# p_mm\n0\n0.5\n1", {}, "says 'mm'"),
        ("x_mm\n0\n50", {}, "frequency_hz=3e9.*--set frequency_hz=3e9"),
        ("x\n0\n50", {"unit": "mm"}, "--set frequency_hz"),
        ("x_wl\n0\n0.5", {"unit": "mm"} | TENTH_METRE, "is in wl, but unit='mm'"),
        ("x_mm\n0\n50", {"frequency_hz": 3}, "in hertz"),
        ("x_m\n0\n50", TENTH_METRE, "500 wavelengths apart"),
        ("x_mm,length\n0,0.5\n50,0.5", TENTH_METRE, "length_wl"),
        ("x_mm\n0 mm\n5 cm", TENTH_METRE, "'0 mm' is not a number"),
        ("x_mm\ncm\n0\n5", TENTH_METRE, "'cm' is not a number"),
        ("x\n0\n1", {"unit": "inch"}, "Unknown unit"),
        ("x\n0\n1", {"frequency_hz": "3 GHz"}, "frequency_hz must be"),
        ("x (in)\n0\n1", {}, "units wl, m, cm, mm"),
        ("x_wl,y (?m)\n0,0\n1,1", {}, "Unknown column"),
        ("x_wl,amplitdue\n0,1\n1,2", {}, "If it is amplitude"),
        ("x_wl,y_lw\n0,1\n1,2", {}, "If it is y"),
        ("x_wl,phase_dg\n0,1\n1,2", {}, "If it is phase"),
        ("x_wl,x_mm\n0,0\n1,100", {}, "both give x"),
        ("# unit: inches\nx\n0\n1", TENTH_METRE, "states the unit 'inches'"),
        ("# unit: m\nx\n0\n1", {"unit": "mm"} | TENTH_METRE, "but unit='mm'"),
        ("x_wl,driven\n0,1\n1,0.5", {}, "line 3 is 0.5. Give 1 or 0"),
        ('x_wl\n0\n0.5\n""\n', {}, "line 4 is nan"),
        ("name lon lat\nA 1.5 2\nB 2.5 3", {}, "No column is named x: the header is 'name, lon"),
        ("0,0.3\n1,1\n0.5,0.7", {}, "no header"),
        ("x_wl,phase\n0,0\n1,1.57", {}, "phase_deg or phase_rad"),
        ("x_wl,amplitude\n0,0\n1,-6", {}, "amplitude_db"),
        ("x_wl,weight_real\n0,1\n1,1", {}, "both columns"),
        ("x_wl,re,im,amplitude\n0,1,0,1\n1,0,1,0.5", {}, "line 3.*disagree"),
        ("x_wl\n0\n0.5\n0", {}, "line 2 and line 4 have the same position"),
        ("element,x_wl\n1,0\n1,0.5", {}, "same element number"),
        ("element,x_wl\nleft,0\nleft,0.5", {}, "same element number"),
        ("gap\n0.5\n0.9\n1.4", {}, "No column is named x"),
        ("0,0.5\n0.5,1\n1,0.5", {}, "no header"),
        ("1,0\n2,50\n3,100", {}, "one number or two"),
        ("0,0\n0,50\n50,0\n50,50", {"unit": "mm"} | TENTH_METRE, "one number or two"),
        ("1 500\n2 550\n3 600", {"unit": "mm"} | TENTH_METRE, "one number or two"),
        ("3\n0\n0.5\n1.25", {}, "number of elements"),
    ],
)
def test_doubt_is_refused_with_its_cause_and_remedy(saved, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read_layout(saved(text), **options)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2,0.5\n1,0\n3,1.25", {"x_wl": LINE}),
        ("Our first array\n1 0\n2 0.5\n3 1.25", {"x_wl": LINE}),
        ("0,0\n0.5,0\n1.25,0", {"x_wl": LINE}),
        ("A 0\nB 0.5\nC 1.25", {"x_wl": LINE}),
        ("0 -1\n1 2\n0.5 1", {"x_wl": [0, 0.5, 1], "y_wl": [-1, 1, 2]}),
        ("0.5,0\n0,0.7\n0,0", {"x_wl": [0, 0, 0.5], "y_wl": [0, 0.7, 0]}),
        ("0,0.5,0\n1,0,0.7\n2,0,0", {"x_wl": [0.5, 0, 0], "y_wl": [0, 0.7, 0]}),
    ],
)
def test_columns_with_no_header_are_named_aloud(saved, text, expected):
    with pytest.warns(UserWarning, match="Took the columns as"):
        assert as_lists(read_layout(saved(text), unit="wl", by_port=False)) == expected


@pytest.mark.parametrize("text", ["x\n0\n0.5\n1.25", "x (?)\n0\n0.5\n1.25", "0\n0,5\n1,25"])
def test_bare_positions_are_taken_as_wavelengths_aloud(saved, text):
    with pytest.warns(UserWarning, match="taken as wavelengths.*--set unit=m"):
        assert as_lists(read_layout(saved(text))) == {"x_wl": LINE}


@pytest.mark.parametrize(
    ("text", "line"), [("x_wl\n0\n0.5\n\n1.25", 4), ("x_wl\n\n0\n0.5\n1.25", 2)]
)
def test_an_emptied_cell_in_a_lone_column_is_noticed(saved, text, line):
    with pytest.warns(UserWarning, match=f"Nothing is on line {line}, so 3 values"):
        assert as_lists(read_layout(saved(text))) == {"x_wl": LINE}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("x_wl\n0.5\n1.25\n0", {"by_port": True}),
        ("name,x_wl\nPort 3,0\nPort 1,0.5\nPort 2,1.25", {}),
        (
            "Source Name File Name X\nA[1,1]1:1 e_1 0.5\nA[1,2]1:1 e_2 1.25\nA[1,3]1:1 e_3 0",
            {"by_port": True, "unit": "wl"},
        ),
        ("id,x_wl\nmiddle,0.5\nright,1.25\nleft,0", {}),
        ("element\tx_wl\n1,9\t0.500\n1,10\t1.250\n1,1\t0.000", {}),
        ("port,x_wl\n3,0\n1,0.5\n2,1.25", {"by_port": True}),
    ],
)
def test_ports_keep_their_order(saved, text, options):
    assert as_lists(read_layout(saved(text), **options)) == {"x_wl": [0.5, 1.25, 0]}


def test_rows_are_never_sorted_in_silence(saved):
    with pytest.warns(UserWarning, match="sorted by position.*by_port=True"):
        assert as_lists(read_layout(saved("x_wl\n0.5\n1.25\n0"))) == {"x_wl": LINE}


def test_two_ports_may_share_a_position(saved):
    assert as_lists(read_layout(saved("x_wl\n0\n0\n1"), by_port=True)) == {"x_wl": [0, 0, 1]}
    crossed = {"x_wl": [0, 0], "roll_deg": [0, 90]}
    assert as_lists(read_layout(saved("x_wl,roll\n0,0\n0,90"))) == crossed


@pytest.mark.parametrize(
    "header",
    ["n name E N U", "idx label e_m n_m u_m", "id name East North Height", "no name x y z"],
)
def test_a_station_keeps_its_heights_and_its_flagged_elements(saved, header):
    text = f"{header} flagged\n1 b-2 0.05 0.1 0.002 True\n0 a-7 0 0 -0.001 False"
    with pytest.warns(UserWarning, match="switches off 1 of the 2"):
        assert as_lists(read_layout(saved(text), unit="m", **TENTH_METRE)) == {
            "x_wl": [0, 0.5],
            "y_wl": [0, 1],
            "z_wl": [-0.01, 0.02],
            "amplitude": [1, 0],
        }


def test_a_shared_height_is_kept_for_a_model_that_takes_heights(saved):
    path = saved("x_wl,z_wl\n0,0.25\n1,0.25")
    assert as_lists(read_layout(path, extra=["z_wl"]))["z_wl"] == [0.25, 0.25]


def test_csts_angles_turn_its_elements(saved):
    text = "# unit: wavelengths\n# Element\tX\tPhase\tPhi\tTheta\tGamma\n1\t0\t2\t90\t5\t3"
    with pytest.warns(UserWarning, match="turns about z, the new y and the new z"):
        layout = read_layout(saved(text))
    assert as_lists(layout) == {
        "x_wl": [0],
        "phase_deg": [2],
        "azimuth_deg": [90],
        "tilt_deg": [5],
        "roll_deg": [93],
    }


def test_weights_and_loads_follow_their_elements_into_order(saved):
    text = "x_mm,length,Amplitude (dB),phase_rad,Load real (Ω),driven\n"
    text += "50,48,-20,-1,75,yes\n0,45,-inf,0,50,0.0"
    assert as_lists(read_layout(saved(text), by_port=False, **TENTH_METRE)) == {
        "driven": [0, 1],
        "x_wl": [0, 0.5],
        "length_wl": [0.45, 0.48],
        "amplitude": [0, 0.1],
        "phase_deg": [0, -57.295779513],
        "load_real_ohm": [50, 75],
    }


def test_unknown_columns_are_ignored_aloud_and_labels_quietly(saved):
    with pytest.warns(UserWarning, match=r"column\(s\) 'cable', 'x_error'\.$"):
        layout = read_layout(saved(",x_wl,cable,Notes,x_error\n0,0,3,a,0\n1,0.5,4,b,0"))
    assert as_lists(layout) == {"x_wl": [0, 0.5]}


@pytest.mark.parametrize("second", ["45", ""])
def test_extra_columns_pass_through_even_when_shared(saved, second):
    path = saved(f"element,Line phase (deg),coupling\n2,45,0.2\n1,{second},0.1")
    layout = read_layout(path, extra={"line_phase_deg", "coupling", "amplitude"})
    assert as_lists(layout) == {"coupling": [0.1, 0.2], "line_phase_deg": [45, 45]}
    with pytest.raises(InputError, match="No column is named x"):
        read_layout(path, extra=["x_wl", "line_phase_deg", "coupling"])


def test_the_export_of_phased_array_modeling(saved):
    peer = pytest.importorskip("phased_array")
    geometry = peer.create_rectangular_array(3, 2, 0.5, 0.6, wavelength=0.1)
    weights = np.linspace(0.5, 1, 6) * np.exp(1j * np.arange(6))
    path = saved(peer.export_weights_csv(geometry, weights, metadata={"taper": "none, yet"}))
    layout = read_layout(path, unit="m", **TENTH_METRE)
    assert layout["x_wl"] + 1j * layout["y_wl"] == pytest.approx(
        10 * (geometry.x + 1j * geometry.y)
    )
    phasors = layout["amplitude"] * np.exp(1j * np.radians(layout["phase_deg"]))
    assert phasors == pytest.approx(weights, abs=1e-8)  # It writes eight decimals.
    assert as_lists(read_layout(path, **TENTH_METRE)) == as_lists(layout)
    with pytest.raises(InputError, match="implausible"):
        read_layout(path)
    bare = saved(peer.export_weights_csv(geometry, weights, include_header=False))
    with pytest.warns(UserWarning, match="no header"):
        assert as_lists(read_layout(bare, **TENTH_METRE)) == as_lists(layout)


def test_such_an_export_with_a_plausible_spacing_is_taken_as_wavelengths_aloud(saved):
    text = "# Export\n#\nelement,x,y,weight_real,weight_imag\n0,0,0,1,0\n1,0.5,0,0,-2"
    with pytest.warns(UserWarning, match="--set unit=m"):
        layout = read_layout(saved(text))
    assert as_lists(layout) == {"x_wl": [0, 0.5], "amplitude": [1, 2], "phase_deg": [0, -90]}
