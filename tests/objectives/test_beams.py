"""Shaped and difference beams, against dense cuts and grids."""

import numpy as np
import pytest

from forward_models import ArrayFactor, DipoleArray, InputError, taper
from objectives import Mask, Zone, mask_excess, score

X = 0.5 * np.arange(24) - 5.75
ANGLES = np.linspace(-90, 90, 36001)


def level_db(layout):
    level = ArrayFactor().solve(layout).radiation.level_db(ANGLES)[0]
    return level - level.max()


def value(layout, objective, **settings):
    return next(iter(score(ArrayFactor(), layout, [objective], **settings).values()))


def test_a_floor_is_measured_against_the_true_maximum():
    """Its highest ripples lie outside the pencil beam's limit."""
    layout = {"x_wl": X, "amplitude": np.sinc(0.6 * X) - 0.25 * np.sinc(0.25 * X) / 2.4}
    ripple = -level_db(layout)[abs(ANGLES) <= 14].min()
    mask = mask_excess("radiation", Mask.sector(-14, 14, lower_db=-3))
    assert ripple > 3.5 and value(layout, mask) == pytest.approx(ripple - 3, abs=0.005)


def test_ripple_is_no_side_lobe_of_a_shaped_beam():
    layout = {"x_wl": X, "amplitude": np.sinc(0.6 * X)}
    wanted = ["sll_db", mask_excess("radiation", Mask.sector(-14, 14, lower_db=-3))]
    scores = score(ArrayFactor(), layout, wanted, main_lobe_width_deg=44)
    assert scores["sll_db"] == pytest.approx(level_db(layout)[abs(ANGLES) >= 22].max(), abs=0.005)


def test_a_ceiling_at_0_db_hides_no_margin():
    mask = Mask((-90, -6, -6, 6, 6, 90), (-10, -10, 0, 0, -10, -10))
    side = level_db({"x_wl": X})[abs(ANGLES) >= 6].max()
    assert value({"x_wl": X}, mask_excess("radiation", mask)) == pytest.approx(side + 10, abs=0.005)


def test_a_monopulse_layout_is_judged_outside_both_lobes():
    layout = {"x_wl": X, "amplitude": abs(X) * (1 + 0.02 * X), "phase_deg": 180.0 * (X < 0)}
    level, scores = level_db(layout), score(ArrayFactor(), layout)
    peaks = np.sort(level[1:-1][(level[1:-1] > level[2:]) & (level[1:-1] > level[:-2])])
    assert scores["sll_db"] == pytest.approx(peaks[-3] - peaks[-2], abs=0.005)
    assert scores["null_depth_db"] == pytest.approx(level[18000] - peaks[-2], abs=0.005)


def test_unequal_lobes_are_judged_by_the_lower():
    weights = 1j * X + 0.5
    layout = {"x_wl": X, "amplitude": abs(weights), "phase_deg": np.angle(weights, deg=True)}
    level = level_db(layout)
    lower = min(level[ANGLES > 1].max(), level[ANGLES < -1].max())
    assert lower < -1
    assert value(layout, "null_depth_db") == pytest.approx(level[18000] - lower, abs=0.005)


@pytest.mark.parametrize("component", ["total", "phi"])
def test_the_slope_depends_on_neither_the_origin_nor_the_polarisations_basis(component):
    layout = {"x_wl": X[10:14] + 100, "amplitude": [-1, -1, 1, 1.2]}
    slope = score(DipoleArray(component=component), layout, ["difference_slope_db"])
    centred = DipoleArray().solve(layout | {"x_wl": X[10:14]}).radiation
    (left, right), step = centred.field(np.array([[-1e-4, 1e-4]]), np.zeros((1, 2)))[0], 2e-4
    expected = 20 * np.log10(np.radians(abs(right - left) / step) / 4.44**0.5)
    assert slope["difference_slope_db"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("sll_db", [-20, -30, -40])
def test_baylisss_taper_has_its_side_lobes(sll_db):
    layout = {"x_wl": 0.5 * np.arange(64), "amplitude": taper("bayliss", 64, sll_db=sll_db, nbar=8)}
    assert sll_db - 0.3 < value(layout, "sll_db") < sll_db


def test_a_beam_steered_onto_its_first_null_is_still_a_pencil():
    scores = score(ArrayFactor(), {"x_wl": X, "phase_deg": -30 * X})
    assert scores["sll_db"] == pytest.approx(-13.2, abs=0.05) and "null_depth_db" not in scores


@pytest.mark.parametrize(
    "zone",
    [
        Zone([(0.2, 0.1), (1.2, 0.3), (0.5, 0.45), (0.3, 0.9)], upper_db=-10),
        Zone.circle(0.05, 0, 0.4, lambda u, v: -10 - 8 * u, outside=True),
        Zone.circle(0.03, 0.02, 0.1, lower_db=-3),
    ],
)
def test_zones_meet_a_dense_grid(zone):
    from matplotlib.path import Path

    x, y = np.random.default_rng(2).uniform(0, 3, (2, 14))
    u, v = np.reshape(np.meshgrid(*[np.linspace(-1, 1, 601)] * 2), (2, -1))
    kept = (Path(zone.outline).contains_points(np.c_[u, v]) != zone.outside) & (u * u + v * v <= 1)
    u, v = np.r_[u[kept], zone.outline[:, 0]], np.r_[v[kept], zone.outline[:, 1]]
    u, v = u[u * u + v * v <= 1], v[u * u + v * v <= 1]
    level = 20 * np.log10(abs(np.exp(2j * np.pi * (np.outer(u, x) + np.outer(v, y))).mean(1)))
    excess = level - zone.limit_db(zone.sides[0], u + 1j * v)
    dense = excess.max() if zone.lower_db is None else -excess.min()
    with pytest.warns(UserWarning, match="closer than"):
        found = value({"x_wl": np.r_[x], "y_wl": y}, mask_excess("radiation", zone))
    assert found == pytest.approx(dense, abs=0.02)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Zone([(0, 0), (1, 1)], -3), "three corners"),
        (lambda: Zone.circle(0, 0, 20, -3), "degrees"),
        (lambda: Zone.circle(0, 0, 0.2), "limits nothing"),
        (lambda: Zone.circle(0, 0, 0.2, -3, -1), "swapped"),
        (lambda: Zone.circle(2, 0, 0.2, -3), "no visible direction"),
        (lambda: mask_excess("radiation", []), "Mask or zones"),
        (lambda: value({"x_wl": X}, mask_excess("radiation", Zone.circle(0, 0, 1, 0))), "one cut"),
    ],
)
def test_bad_zones_name_their_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
