import numpy as np
import pytest

from forward_models.errors import InputError
from objectives.mask import Mask


def test_a_sector_is_one_flat_segment_on_the_side_given():
    mask = Mask.sector(20, 30, upper_db=-5)
    assert mask.segments("upper").tolist() == [[20, 30, -5, -5]]
    assert mask.segments("lower").shape == (0, 4)
    assert mask.lower_db is None


def test_a_step_ends_one_segment_and_starts_the_next():
    mask = Mask((-90, -10, -10, 10), upper_db=(-30, -20, 0, 0))
    assert mask.segments("upper").tolist() == [[-90, -10, -30, -20], [-10, 10, 0, 0]]


def test_a_blank_breaks_the_limit_on_both_its_sides():
    mask = Mask((0, 10, 20, 30, 40), lower_db=(1, 2, None, 3, 4))
    assert mask.segments("lower").tolist() == [[0, 10, 1, 2], [30, 40, 3, 4]]


def test_a_level_that_joins_nothing_holds_at_its_one_angle():
    mask = Mask((0, 10, 20), upper_db=(None, -40, None))
    assert mask.segments("upper").tolist() == [[10, 10, -40, -40]]
    assert Mask.sector(5, 5, upper_db=-40).segments("upper").tolist() == [[5, 5, -40, -40]]


def test_equal_masks_are_equal_keys_however_they_were_written():
    arrays = Mask(np.array([0, 5, 9]), np.array([1, 2, np.nan]), [None] * 3)
    assert {arrays} == {Mask((0.0, 5.0, 9.0), (1.0, 2.0, None))}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (((0, 10),), "limits nothing"),
        (((), ()), "limits nothing"),
        ((5, (0,)), "list of angles"),
        (((10, 0), (0, 0)), "must rise"),
        (((0, 120), (0, 0)), "from -90 to 90"),
        (((0, np.nan), (0, 0)), "finite"),
        (((5, 5, 5), (0, 1, 2)), "more than two rows"),
        (((0, 10), (0,)), "each of 2 angles"),
        (((0, 10), -3), "each of 2 angles"),
        (((0, 10), (0, "low")), "finite"),
        (((0, 10), (0, -np.inf)), "finite"),
        (((0, 10), (0, -5), (-3, -3)), "At 10 degrees"),
    ],
)
def test_bad_masks_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Mask(*arguments)


def test_an_unknown_side_is_refused():
    with pytest.raises(InputError, match="Did you mean 'upper'"):
        Mask.sector(0, 1, 0).segments("uper")
