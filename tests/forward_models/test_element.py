import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forward_models.directions import direction_cosines
from forward_models.element import ElementPattern
from forward_models.errors import InputError

LOPSIDED = ElementPattern((-90, -40, 0, 25, 90), (-30, -6, 3, 1, -12))


def test_the_field_passes_through_the_table_without_normalising():
    u = np.sin(np.radians(LOPSIDED.angle_deg))
    assert 20 * np.log10(LOPSIDED.field(u, 0 * u)) == pytest.approx(LOPSIDED.level_db, abs=1e-9)


@pytest.mark.parametrize("power", [0, 0.25, 0.5, 1, 1.5, 4, 20])
def test_cosine_matches_its_closed_form_over_the_disc(power):
    theta_deg, phi_deg = np.meshgrid(np.linspace(0, 89.9, 700), [0, 50, 90, 200])
    field = ElementPattern.cosine(power).field(*direction_cosines(theta_deg, phi_deg))
    # A quarter of the 0.02 dB (0.0023) to which levels are reported, down to -80 dB.
    assert field == pytest.approx(np.cos(np.radians(theta_deg)) ** power, rel=5e-4, abs=5e-8)


def test_a_ten_degree_table_of_a_dipole_over_ground_is_close_between_its_rows():
    def exact(angle_deg):
        return np.sin(np.pi / 2 * np.cos(np.radians(angle_deg)))

    coarse, fine = np.arange(0, 91, 10), np.linspace(-85, 85, 341)
    pattern = ElementPattern(coarse, 20 * np.log10(exact(coarse)))
    error = np.abs(pattern.field(np.sin(np.radians(fine)), 0) - exact(fine))
    # 0.02 dB of the peak, the accuracy of reported levels, right up to the null at endfire.
    assert error.max() < 0.0023


def test_half_a_table_is_mirrored():
    half = ElementPattern((0, 30, 90), (0, -2, -20))
    whole = ElementPattern((-90, -30, 0, 30, 90), (-20, -2, 0, -2, -20))
    u, v = np.random.default_rng(0).uniform(-0.7, 0.7, (2, 3, 50))
    assert half.field(u, v).shape == (3, 50)
    assert half.field(u, v) == pytest.approx(whole.field(u, v), rel=1e-12)


def test_across_the_cut_the_two_sides_are_averaged():
    sides = LOPSIDED.field(np.array([-0.6, 0.6]), np.zeros(2))
    assert LOPSIDED.field(0.0, 0.6) == LOPSIDED.field(0.0, -0.6) == pytest.approx(sides.mean())


def test_the_field_is_continuous_at_broadside_and_finite_past_endfire():
    assert LOPSIDED.field(*direction_cosines(1e-7, np.arange(0, 360, 30))) == pytest.approx(
        LOPSIDED.field(0.0, 0.0)
    )
    assert LOPSIDED.field(1 + 1e-12, 0.0) == pytest.approx(10 ** (-12 / 20))


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.lists(st.floats(-60, 20), min_size=2, max_size=12))
def test_the_field_never_overshoots_its_two_neighbouring_rows(level_db):
    angle_deg = np.linspace(-90, 90, len(level_db))
    between = np.linspace(angle_deg[:-1], angle_deg[1:], 20)
    field = ElementPattern(angle_deg, level_db).field(np.sin(np.radians(between)), 0)
    ends = 10 ** (np.array([level_db[:-1], level_db[1:]]) / 20)
    assert (field >= ends.min(axis=0) - 1e-9).all()
    assert (field <= ends.max(axis=0) + 1e-9).all()


def test_equal_tables_are_equal_keys_in_any_order_and_after_pickling():
    pattern = ElementPattern(np.array([90, 0, 45]), [-20, 0, -3])
    pattern.field(0.1, 0.0)
    assert {pickle.loads(pickle.dumps(pattern))} == {ElementPattern((0, 45, 90), (0, -3, -20))}


@pytest.mark.parametrize(
    ("angle_deg", "level_db", "cause"),
    [
        ((-60, 0, 60), (-9, 0, -9), "from -60 to 60"),
        ((-10, 0, 90), (0, 0, -9), "must cover"),
        ((5, 90), (0, -9), "must cover"),
        ((), (), "empty"),
        ((0, 0, 90), (0, 1, -9), "two levels at 0"),
        ((0, 90), (0,), "one real level"),
        ((0, 90), (0, 1j), "one real level"),
        ((0, 90), (0, np.nan), "NaN"),
        ((0, 90), (1e4, 0), "peak"),
    ],
)
def test_bad_tables_are_refused(angle_deg, level_db, cause):
    with pytest.raises(InputError, match=cause):
        ElementPattern(angle_deg, level_db)


def test_a_negative_power_is_refused():
    with pytest.raises(InputError, match="power"):
        ElementPattern.cosine(-1)
