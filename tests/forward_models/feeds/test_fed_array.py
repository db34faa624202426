"""A feed on any radiator, against nec2c with the same network, and against the presets."""

import numpy as np
import pytest

from forward_models import ArrayFactor, DipoleArray, InputError
from forward_models.feeds import FedArray, FedDipoles, SeriesFeed
from forward_models.fullwave import MeshArray, plate, ready_element
from objectives import score
from objectives.measures import isotropic_db
from tests.forward_models.nec_reference import Nec, on_the_lobes
from tests.forward_models.nec_runs import needs_nec2c

LAYOUT = {"x_wl": [0, 0.55, 1.3, 1.8, 2.6]}
DEVICES = {"line_phase_deg": [0, 80, 200, 10, 140], "load_real_ohm": [10, 200, 50, 0, 90]}
ANGLES = np.linspace(-80, 80, 41)


@needs_nec2c
@pytest.mark.parametrize(("feed", "ground_wl"), [("series", None), ("parallel", 0.25)])
def test_meets_nec2c_with_the_same_network_on_its_ports(tmp_path, feed, ground_wl):
    array = DipoleArray(modes="auto", ground_wl=ground_wl, scan_deg=20)
    solution = FedArray(array, feed, r_shifter=0.3, r_input=0.2).solve(LAYOUT | DEVICES)
    nec = Nec(tmp_path, LAYOUT, ground_wl=ground_wl, feed=solution.scattering_matrix[0])
    gain = solution.radiation.level_db(ANGLES) - isotropic_db(solution.available_power_w)
    assert on_the_lobes(nec.realised_gain_dbi(ANGLES), gain[0], 10) < 0.15
    assert on_the_lobes(nec.rcs_db(ANGLES), solution.rcs.level_db(ANGLES)[0], 10) < 0.3


def test_the_presets_are_the_same_feed():
    shared = {
        "line_phase_deg": 45,
        "r_shifter": 0.2,
        "r_input": 0.1,
        "scan_deg": 10,
        "compensate": False,
    }
    layout = {"x_wl": -0.6 * np.arange(6)}
    ours = FedArray(DipoleArray(), load_ohm=75, **shared).solve(layout)
    preset = {"elements": 6, "spacing_wl": 0.6, **shared}
    wires = {"length_wl": 0.5, "stagger_wl": 0, "radius_wl": 0.005, "line_ohm": 50, "load_ohm": 75}
    dipoles = FedDipoles(method="exact", taper="uniform", **wires, **preset).solve({})
    np.testing.assert_allclose(ours.rcs.level_db(ANGLES), dipoles.rcs.level_db(ANGLES))
    apertures = SeriesFeed(r_radiator=0, r_load=0.2, r_end=0, **preset).solve({})
    np.testing.assert_allclose(ours.scattering_matrix, apertures.scattering_matrix, atol=1e-12)


@pytest.mark.parametrize("feed", ["series", "parallel"])
def test_a_matched_feed_is_the_array_on_matched_sources(feed):
    array = DipoleArray(modes="auto", scan_deg=-25)
    layout = LAYOUT | {"amplitude": [0.3, 1, 0.8, 1, 0.5], "z_wl": [0, 0.1, 0, 0.3, 0]}
    names = ["realised_gain_dbi", "rcs_peak_db", "rcs_sll_db"]
    assert score(FedArray(array, feed), layout, names) == pytest.approx(score(array, layout, names))
    assert (
        abs(FedArray(array, feed).solve(layout).scattering_modes(ANGLES)["antenna"]).max() < 1e-12
    )


@pytest.mark.parametrize("weights", [(1, 0.3j), (1, 0)])
def test_an_elements_ports_keep_their_weights_behind_a_feed(weights):
    array = MeshArray(ready_element("crossed-dipole", 1e9), 1e9, port_weights=weights)
    layout = {"x_wl": [0, 0.7], "amplitude": [1, 0.5], "phase_deg": [0, 10]}
    fed = FedArray(array, "parallel")
    ours, matched = fed.solve(layout).radiation, array.solve(layout).realised
    levels = [each.polarised("rhcp").level_db(ANGLES) for each in (ours, matched)]
    assert np.ptp(levels[0] - levels[1]) < 1e-6
    names = ["realised_gain_dbi"]
    assert score(fed, layout, names) == pytest.approx(score(array, layout, names))


def test_a_feed_that_opens_its_port_is_an_open_port():
    layout, array = {"x_wl": [0]}, DipoleArray(modes="auto")
    opened = FedArray(array, "parallel", r_input=1).solve(layout).rcs.level_db(0)
    nearly = array.solve(layout | {"load_real_ohm": 1e9}).rcs.level_db(0)
    assert opened == pytest.approx(nearly, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FedArray(ports=4), "The feed has 4 ports, but the array has 5"),
        (lambda: FedArray(r_shifter=[0.1, 0.2]), "each of the 5 elements"),
        (lambda: FedArray(ArrayFactor()), "needs a model with ports"),
        (lambda: FedArray(MeshArray(plate(0.1, 0.1, 0.05), 1e9)), "no port matrix"),
        (lambda: FedArray(load_ohm=-1), "passive load"),
        (lambda: FedArray(feed="tree"), "Unknown feed"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make().solve(LAYOUT)
