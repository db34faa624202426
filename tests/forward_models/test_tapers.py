import numpy as np
import pytest
from scipy.signal import find_peaks

from forward_models.errors import InputError
from forward_models.tapers import TAPERS, taper


def side_lobes_db(amplitude):
    field = np.abs(np.fft.rfft(amplitude, 1 << 16))
    return 20 * np.log10(field[find_peaks(field)[0]] / field[0])


@pytest.mark.parametrize("name", TAPERS)
@pytest.mark.parametrize("elements", [1, 2, 3, 24, 25])
def test_symmetric_with_a_peak_of_one(name, elements):
    amplitude = taper(name, elements)
    assert amplitude.shape == (elements,) and amplitude.max() == 1
    np.testing.assert_allclose(amplitude, amplitude[::-1], atol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sll_db", [-20, -40])
def test_chebyshev_side_lobes_are_all_at_the_level(sll_db):
    np.testing.assert_allclose(
        side_lobes_db(taper("chebyshev", 25, sll_db=sll_db)), sll_db, atol=0.01
    )


def test_taylor_side_lobes_start_at_the_level_and_fall():
    lobes = side_lobes_db(taper("taylor", 100, sll_db=-30, nbar=6))
    assert lobes[0] == pytest.approx(-30, abs=0.3)  # Taylor's are only nearly equal
    assert lobes[20] < -36


def test_cosine_squared_ends_on_its_pedestal():
    np.testing.assert_allclose(taper("cosine-squared", 5, pedestal=0.2), [0.2, 0.6, 1, 0.6, 0.2])


def test_a_caller_cannot_spoil_the_next_taper():
    taper("uniform", 4)[:] = 0
    assert taper("uniform", 4).all()


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("tailor", {}, "Did you mean 'taylor'"),
        ("taylor", {"sll_db": 30}, "below the main lobe"),
        ("taylor", {"nbar": 0}, "nbar"),
        ("taylor", {"sll_db": -1, "nbar": 12}, "negative amplitudes"),
        ("cosine-squared", {"pedestal": 2}, "pedestal"),
    ],
)
def test_bad_tapers(name, settings, message):
    with pytest.raises(InputError, match=message):
        taper(name, 30, **settings)
