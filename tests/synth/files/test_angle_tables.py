import warnings
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forward_models.element import ElementPattern
from forward_models.errors import InputError
from objectives.mask import Mask
from synth.files import read_element_pattern, read_mask


@pytest.mark.parametrize(
    "text",
    [
        "angle_deg,level_db\n-90,-20.5\n0,6\n90,-300",
        "Patch\nTheta [°];Gain (dBi)\n90;-inf\n\u221290;\u221220,5\n0;6",
        "angle_rad,level\n-1.5708,-20.5\n0,6\n1.571,-999",
        "angle,attenuation\n-90,20.5\n0,-6\n90,inf",
        "theta,gain\n0,6\n90,-300\n270,-20.5\n360,6.1",
    ],
)
def test_one_pattern_in_many_forms(saved, text):
    assert read_element_pattern(saved(text)) == ElementPattern((-90, 0, 90), (-20.5, 6, -300))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("angle,level_db\n-60,-9\n0,0\n60,-9", "table.csv: .* must cover"),
        ("angle,field\n0,1\n45,0.7\n90,-0.1", "may be linear"),
        ("angle,gain (linear)\n0,1\n90,0.1", "units db"),
        ("angle,gain_db\n0,-30\n90,2\n180,-30", "array's axis"),
        ("angle,gain_db\n-1.57,-30\n0,2\n1.57,-30", "angle_deg or angle_rad"),
        ("angle,phi,gain_db\n0,0,2\n90,0,-9\n0,90,2\n90,90,-5", "one cut"),
        ("angle,gain_db\n0,0\n45,\n90,-9", "line 3 is empty"),
        ("angle,gain_db\n0,0\n45,4\n90,19", "as attenuation does.*attenuation_db"),
        ("0 0.2\n90 19\n180 25\n270 19", "as attenuation does"),
        ("angle,loss_db\n0,0\n90,-19", "name it level_db"),
        ("angle,gain_db\n" + "".join(f"{a},{-a / 9}\n" for a in range(0, 220, 20)), "-160 to 0"),
        ("angle\n0\n90", "no column of levels"),
        ("0,0,0\n90,-9,-5", "no header"),
    ],
)
def test_doubtful_patterns_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_element_pattern(saved(text))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("angle,gain_db\n0,3\n90,-9\n180,-20", "mirrored"),
        ("angle,gain_db\n0,-20\n90,-9\n180,3\n270,-9", "peaks behind"),
    ],
)
def test_what_is_assumed_of_a_pattern_is_said(saved, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read_element_pattern(saved(text))


def test_tables_with_no_header_are_named_aloud(saved):
    with pytest.warns(UserWarning, match="angle, level"):
        assert read_element_pattern(saved("0 0\n90 -9")) == ElementPattern((0, 90), (0, -9))
    with pytest.warns(UserWarning, match="angle, upper"):
        assert read_mask(saved("20,-5\n30,-5")) == Mask.sector(20, 30, -5)
    with pytest.warns(UserWarning, match="angle, lower, upper"):
        assert read_mask(saved("20,-5,0\n30,-5,0")) == Mask.sector(20, 30, 0, -5)


def test_blanks_and_infinities_are_no_limit(saved):
    mask = read_mask(saved("Angle;Max (dB);Min (dB)\n30;inf;-inf\n0;0;-3\n10;0;-3\n20;-9,5"))
    assert mask == Mask((0, 10, 20, 30), (0, 0, -9.5, None), (-3, -3, None, None))


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.sets(st.integers(-90, 90), min_size=2, max_size=7).map(sorted), st.data())
def test_a_staircase_is_the_same_in_any_order(saved, edges, data):
    limits = st.tuples(st.sampled_from([0, -20, -30]), st.sampled_from([None, -40]))
    rows = []
    for sector in pairwise(edges):
        levels = data.draw(limits)
        rows += [(angle, *levels) for angle in sector]
    lines = [
        ",".join(map(str, row)).replace("None", "") for row in data.draw(st.permutations(rows))
    ]
    with warnings.catch_warnings(action="ignore"):
        mask = read_mask(saved("\n".join(["angle_deg,upper_db,lower_db", *lines])))
    assert mask == Mask(*zip(*dict.fromkeys(rows), strict=True))


def test_beside_a_slope_only_the_order_of_the_rows_settles_a_step(saved):
    rows = ["0,-20", "10,-10", "10,-20", "20,-40"]
    mask = read_mask(saved("\n".join(["angle,upper", *rows])))
    assert mask.segments("upper").tolist() == [[0, 10, -20, -10], [10, 20, -20, -40]]
    with pytest.raises(InputError, match=r"first at 10 degrees.*rising angle"):
        read_mask(saved("\n".join(["angle,upper", *rows[::-1]])))


def test_a_step_that_sorting_turned_round_is_mended_aloud(saved):
    with pytest.warns(UserWarning, match="Swapped the two rows at 10"):
        mask = read_mask(saved("angle,upper\n0,0\n10,-20\n10,0\n90,-20"))
    assert mask.upper_db == (0, 0, -20, -20)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("angle,upper,lowr\n0,0,-3\n10,0,-3", "If it is lower"),
        ("angle,upper\n0,1\n10,0.1", "may be linear"),
        ("angle,upper\n0,0\n10,-inf", "line 3 is -inf"),
        ("angle,upper\n,0\n10,0", "line 2 is empty"),
        ("angle,upper\n10,0\n10,-1\n10,-2", "more than two rows"),
        ("angle,upper\n0,0\n180,0", "from -90 to 90"),
        ("angle,upper,lower\n0,,\n10,,", "limits nothing"),
    ],
)
def test_doubtful_masks_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_mask(saved(text))
