import pickle

import numpy as np
import pytest

from forward_models.errors import InputError
from forward_models.feeds import FedDipoles, ParallelFeed, SeriesFeed


@pytest.mark.parametrize(
    ("model", "settings", "message"),
    [
        (SeriesFeed, {"r_radiator": 1.01}, "r_radiator has a magnitude of 1.01"),
        (SeriesFeed, {"r_load": 0.8 + 0.8j}, "reflects at most 1"),
        (SeriesFeed, {"r_end": -20}, "not dB"),
        (SeriesFeed, {"r_shifter": np.nan}, "NaN"),
        (SeriesFeed, {"r_shifter": None}, "must be numbers"),
        (SeriesFeed, {"r_coupler": "0.1"}, "must be numbers"),
        (SeriesFeed, {"r_load": [0.1, 0.2]}, "each of the 50 elements"),
        (SeriesFeed, {"r_load": [0.1, [0.2]]}, "flat list"),
        (SeriesFeed, {"r_input": [0.1] * 50}, "Give one value"),
        (SeriesFeed, {"end_load_share": -0.1}, "coupling above 1"),
        (SeriesFeed, {"end_load_share": 1}, "no power"),
        (SeriesFeed, {"elements": 0}, "at least 1|from 1"),
        (SeriesFeed, {"elements": 2.5}, "whole number"),
        (SeriesFeed, {"spacing_wl": 400}, "aperture"),
        (SeriesFeed, {"scan_deg": 91}, "scan_deg"),
        (SeriesFeed, {"method": "exakt"}, "Did you mean 'exact'"),
        (SeriesFeed, {"compensate": "no"}, "true or false"),
        (ParallelFeed, {"r_sum": 2}, "r_sum"),
        (ParallelFeed, {"levels": -1}, "levels"),
        (FedDipoles, {"load_ohm": -5 + 3j}, "resistance of -5 ohm"),
        (FedDipoles, {"load_ohm": -np.inf}, "passive"),
        (FedDipoles, {"load_ohm": np.nan}, "one number"),
        (FedDipoles, {"length_wl": (0.3, 0.4, 0.5)}, "each of the 30 elements"),
        (FedDipoles, {"length_wl": 1.0}, "current null"),
        (FedDipoles, {"stagger_wl": 1j}, "real"),
        (FedDipoles, {"feed": "corporate"}, "Unknown feed"),
        (FedDipoles, {"levels": 2}, "parallel feed"),
        (FedDipoles, {"feed": "parallel", "end_load_share": 0.1}, "no end load"),
        (FedDipoles, {"scan_deg": 10, "scan_phi_deg": 30}, "own plane"),
        (FedDipoles, {"rows": 100}, "rows x elements"),
    ],
)
def test_bad_settings(model, settings, message):
    with pytest.raises(InputError, match=message):
        model(**settings)


@pytest.mark.parametrize(
    ("model", "design", "message"),
    [
        (SeriesFeed(), {"amplitude": np.ones(49)}, "each of the 50 elements"),
        (SeriesFeed(), {"amplitude": np.ones(50), "phase_deg": np.ones(9)}, "differ"),
        (SeriesFeed(), {"amplitude": 0}, "above 0 somewhere"),
        (SeriesFeed(), {"amplitude": np.linspace(-1, 1, 50)}, "phase_deg of 180"),
        (SeriesFeed(), {"r_load_imag": 0.99}, "r_load has a magnitude"),
        (ParallelFeed(), {"x_wl": np.arange(64)}, "Unknown design column"),
        (FedDipoles(), {"load_real_ohm": -1}, "passive"),
        (FedDipoles(), {"line_ohm": np.linspace(50, 75, 30)}, "one value for the whole"),
        (FedDipoles(rows=2), {"length_wl": 0.7}, "overlap"),
    ],
)
def test_bad_designs(model, design, message):
    with pytest.raises(InputError, match=message):
        model.solve(design)


def test_models_given_arrays_compare_hash_and_pickle():
    for model in (SeriesFeed(r_load=np.full(50, 0.1j)), FedDipoles(length_wl=np.full(30, 0.4))):
        copy = pickle.loads(pickle.dumps(model))
        assert copy == model and hash(copy) == hash(model)
