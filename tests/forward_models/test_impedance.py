import numpy as np
import pytest

from forward_models import InputError, mutual_impedance, self_impedance
from forward_models.dipoles.impedance import impedance_matrix
from tests.forward_models.plain_numpy import induced_emf


@pytest.mark.parametrize(
    ("pair", "ohm"),
    [
        ((1 / 2, 1 / 2, 0.1, 0), 67.334 + 7.538j),
        ((1 / 2, 1 / 2, 0.5, 0), -12.532 - 29.929j),
        ((1 / 2, 1 / 2, 0, 0.6), 14.674 - 4.014j),
        ((1 / 2, 1 / 2, 0.25, 0.25), 30.898 - 18.403j),
        ((1 / 2, 1 / 3, 0.2, 5 / 12), 13.714 - 3.883j),
        ((1 / 4, 1 / 3, 0.25, 2 / 3), -0.466 - 2.462j),
        ((3 / 4, 0.4, 0.1, 0.1), 107.754 + 37.487j),
    ],
)
def test_meets_the_reference_table(pair, ohm):
    assert abs(mutual_impedance(*pair) - ohm) < 0.001  # the table's last digit


@pytest.mark.parametrize("radius", [1e-5, 0.005, 0.04])
def test_half_wave_self_impedance_is_the_textbook_one_at_any_radius(radius):
    assert abs(self_impedance(0.5, radius) - (73.13 + 42.54j)) < 0.01


def test_random_pairs_meet_quadrature_and_are_reciprocal():
    rng = np.random.default_rng(0)
    for _ in range(200):
        first, second = rng.choice([*rng.uniform(0.1, 0.9, 3), rng.uniform(1.1, 1.8)], 2)
        apart, stagger = 10 ** rng.uniform(-1.3, 3), rng.uniform(-3, 3)
        ours = mutual_impedance(first, second, apart, stagger)
        assert ours == pytest.approx(induced_emf(first, second, apart, stagger), abs=1e-3)
        assert ours == pytest.approx(mutual_impedance(second, first, -apart, -stagger), abs=1e-6)


@pytest.mark.parametrize("length", [0.3, 0.5, 1.3])
def test_the_table_for_an_equal_row_meets_quadrature(length):
    x = np.r_[0, np.geomspace(0.05, 900, 40)]
    for count in (20, 35, 41):  # the longest outruns the table
        row = impedance_matrix(x[:count], 0, length, 1e-3)[0, 0, 1:]
        assert row == pytest.approx(
            [induced_emf(length, length, d, 0) for d in x[1:count]], abs=1e-3
        )


@pytest.mark.parametrize("length", [0.2, 0.45, 0.7, 1.4])
def test_own_resistance_is_the_limit_of_the_mutual_one(length):
    close = mutual_impedance(length, length, 1e-4)
    assert self_impedance(length, 1e-4).real == pytest.approx(close.real, rel=1e-5)


@pytest.mark.parametrize(
    ("pair", "message"),
    [
        ((1.0, 0.5, 0.5, 0), "current null"),
        ((0.5, 0.5, 0, 0.4), "overlap"),
        ((0.5, 0.5, np.nan, 0), "NaN"),
        ((0.5, -0.5, 1, 0), "at least"),
    ],
)
def test_bad_pairs_are_refused(pair, message):
    with pytest.raises(InputError, match=message):
        mutual_impedance(*pair)
