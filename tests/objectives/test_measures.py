import numpy as np
import pytest
from scipy.signal.windows import chebwin

from forward_models import ArrayFactor, DipoleArray, ElementPattern
from objectives import score
from objectives.scoring import ended_by_limit, solve_layout
from studies.zhang import PUBLISHED
from synth import LinePlacement, PlanarPlacement

NAMES = "sll_db", "field_db", "directivity_dbi", "rcs_peak_db", "rcs_sll_db"
UNIFORM = {"x_wl": np.linspace(0, 18.85, 30)}


def by_the_rule(level, sine, centre, reach):
    """The peak and the highest side lobe of a dense cut, by walking down from the peak."""
    inside = np.flatnonzero(abs(sine - centre) <= reach)
    left = right = peak = inside[level[inside].argmax()]
    while left > inside[0] and level[left - 1] < level[left]:
        left -= 1
    while right < inside[-1] and level[right + 1] < level[right]:
        right += 1
    return level[peak], max(level[: left + 1].max(), level[right:].max())


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        (UNIFORM, (-13.27, 31.45, 19.36, 26.61, 20.78)),
        (PUBLISHED, (-18.74, 30.37, 18.52, 25.94, 12.98)),
    ],
)
def test_zhang_by_its_equations(layout, expected):
    assert list(score(DipoleArray(), layout, NAMES).values()) == pytest.approx(expected, abs=0.01)


def test_a_shoulder_hides_no_side_lobe(reference):
    layout = {"x_wl": np.loadtxt(reference / "shoulder_layout.csv", skiprows=1)}
    assert score(DipoleArray(), layout)["sll_db"] == pytest.approx(-13.71, abs=0.01)
    assert score(DipoleArray(), layout, main_lobe_limit=5)["sll_db"] < -22
    assert "radiation" in ended_by_limit(solve_layout(DipoleArray(), layout))
    assert ended_by_limit(solve_layout(DipoleArray(), UNIFORM)) == []


@pytest.mark.parametrize("depth", [20, 45, 90])
def test_a_chebyshev_taper_has_its_own_side_lobe_level(depth):
    with pytest.warns() if depth < 45 else np.errstate():
        layout = {"x_wl": 0.5 * np.arange(40), "amplitude": chebwin(40, depth)}
    assert score(ArrayFactor(), layout)["sll_db"] == pytest.approx(-depth, abs=0.005)


@pytest.mark.parametrize("seed", range(24))
def test_levels_of_a_line_are_true_peaks(seed):
    rng = np.random.default_rng(seed)
    count, scan = int(rng.choice([4, 5, 9, 20, 45, 140])), rng.uniform(-30, 30) * (seed % 2)
    aperture = (count - 1) * rng.uniform(0.55, 1.1)
    element = ElementPattern.cosine(1)
    model = [DipoleArray(), ArrayFactor(), ArrayFactor(element, element)][seed % 3]
    model = type(model)(**vars(model) | {"scan_deg": scan})
    line = LinePlacement(count, aperture)
    layout = line.decode(rng.random((1, line.dimensions)) ** 3)
    scores, solution = score(model, layout), model.solve(layout)
    reach, centre = 1.25 * (count - 1) / (count * aperture), np.sin(np.radians(scan))

    def dense(pattern, centre, reach):
        limits = centre + reach * np.array([-1, 1]) * (1 - 1e-12)
        sine = np.union1d(np.linspace(-1, 1, 200 * count + 4001), np.clip(limits, -1, 1))
        return by_the_rule(pattern.level_db(np.degrees(np.arcsin(sine)))[0], sine, centre, reach)

    peak, side = dense(solution.radiation, centre, reach)
    expected = side - peak, peak, *dense(solution.rcs, 0, reach / 2)
    ours = [scores[name] for name in ("sll_db", "field_db", "rcs_peak_db", "rcs_sll_db")]
    assert ours == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_levels_of_a_plane_are_true_peaks_over_the_disc(seed):
    rng = np.random.default_rng(seed)
    plane = PlanarPlacement(16, 3.0, 3.0)
    layout = plane.decode(rng.random((1, plane.dimensions)))
    model = (DipoleArray, ArrayFactor)[seed % 2](scan_deg=25.0 * (seed > 2), scan_phi_deg=40)
    fields, scores = solve_layout(model, layout), score(model, layout)
    turn = np.exp(2j * np.pi * np.arange(4000) / 4000)
    grid = np.add.outer(np.linspace(-1, 1, 701), 1j * np.linspace(-1, 1, 701)).ravel()
    for kind, name, above in (
        ("radiation", "sll_db", scores["field_db"]),
        ("rcs", "rcs_sll_db", 0),
    ):
        pattern, (along_u, along_v, _) = fields.pattern(kind), fields.reach(kind)
        centre = complex(*pattern.steer)
        limit = centre + (along_u * turn.real + 1j * along_v * turn.imag) * (1 + 1e-9)
        w = np.r_[grid, turn * (1 - 1e-9), limit]
        w = w[
            (abs(w) < 1) & (np.hypot((w - centre).real / along_u, (w - centre).imag / along_v) > 1)
        ]
        highest = abs(pattern.field(w.real[None].copy(), w.imag[None].copy())).max()
        assert scores[name] + above == pytest.approx(20 * np.log10(highest), abs=0.02)


@pytest.mark.parametrize("scan", [71, 73, 80, 85, 89.5])
def test_a_beam_just_short_of_endfire_is_not_its_own_side_lobe(scan):
    layout = {"x_wl": 0.25 * np.arange(8)}
    assert score(ArrayFactor(scan_deg=scan), layout)["sll_db"] == pytest.approx(-12.8, abs=0.01)
    assert score(DipoleArray(scan_deg=scan), layout)["sll_db"] < -8


@pytest.mark.parametrize("turn_deg", [0.2, 2, 5, 10, 30, 45, 88, 90, 135])
@pytest.mark.parametrize("shape", ["line", "published", "grid"])
def test_turning_an_array_factor_changes_no_side_lobe(shape, turn_deg):
    points = {
        "line": 0.6 * np.arange(16),
        "published": np.array(PUBLISHED["x_wl"]),
        "grid": 0.5 * np.add.outer(np.arange(16), 1j * np.arange(4)).ravel(),
    }[shape]
    turned = (points * np.exp(1j * np.radians(turn_deg))).round(4)
    before, after = (
        score(ArrayFactor(), {"x_wl": each.real, "y_wl": each.imag}, ["sll_db", "rcs_sll_db"])
        for each in (points, turned)
    )
    assert after == pytest.approx(before, abs=0.02)


def test_the_uniform_array_of_valid_dipoles_is_valid():
    rng, row = np.random.default_rng(0), 0.6 * np.arange(16)
    straight = score(DipoleArray(), {"x_wl": row})
    wavy = score(DipoleArray(), {"x_wl": row, "y_wl": rng.uniform(-0.02, 0.02, 16)})
    assert (wavy["sll_db"], wavy["gain_loss_db"]) == pytest.approx((straight["sll_db"], 0), abs=0.1)
    phased = {"x_wl": row, "y_wl": rng.uniform(-0.02, 0.02, 16), "phase_deg": -100 * row}
    assert abs(score(DipoleArray(), phased)["gain_loss_db"]) < 0.1
    slanted = score(DipoleArray(), {"x_wl": row, "y_wl": row / 2})
    assert slanted["gain_loss_db"] == pytest.approx(0, abs=1e-6)
    x, y = np.reshape(np.meshgrid(0.35 * np.arange(8), 0.6 * np.arange(4)), (2, -1))
    x[10] += 0.01
    assert abs(score(DipoleArray(), {"x_wl": x, "y_wl": y})["gain_loss_db"]) < 0.05


def test_an_element_switched_off_is_as_one_left_out():
    x, on = 0.5 * np.arange(40), np.ones(40)
    on[1:12] = on[28:39] = 0
    switched, absent = {"x_wl": x, "amplitude": on}, {"x_wl": x[on > 0]}
    assert score(ArrayFactor(), switched, ["sll_db"]) == pytest.approx(
        score(ArrayFactor(), absent, ["sll_db"])
    )


def test_a_plane_that_is_all_main_lobe_reports_endfire():
    square = {"x_wl": [0, 0.3, 0, 0.3], "y_wl": [0, 0, 0.3, 0.3]}
    endfire = 20 * np.log10(np.cos(0.3 * np.pi / 2**0.5) ** 2)  # highest on a diagonal
    assert score(ArrayFactor(), square)["sll_db"] == pytest.approx(endfire, abs=0.01)


def test_a_grating_lobe_between_the_principal_cuts_is_found():
    x, y = np.meshgrid(np.arange(6) * 1.5, np.arange(12) * 0.75)
    staggered = {"x_wl": (x + 0.75 * (np.arange(12) % 2)[:, None]).ravel(), "y_wl": y.ravel()}
    radiation = ArrayFactor().solve(staggered).radiation
    assert radiation.level_db(np.arange(10.0, 91)[:, None], [0, 90]).max() < 20 * np.log10(72) - 10
    assert score(ArrayFactor(), staggered)["sll_db"] == pytest.approx(0, abs=1e-3)


def test_the_beam_width_is_between_the_half_power_points():
    model, angles = DipoleArray(scan_deg=35), np.linspace(25, 45, 20001)
    level = model.solve(PUBLISHED).radiation.level_db(angles)[0]
    width = np.ptp(angles[level >= level.max() - 10 * np.log10(2)])
    assert score(model, PUBLISHED)["beam_width_deg"] == pytest.approx(width, abs=0.003)


@pytest.mark.parametrize("scan", [0.3, -3, 20])
def test_steering_phases_in_a_layout_score_as_that_scan(scan):
    phased = PUBLISHED | {
        "phase_deg": -360 * np.sin(np.radians(scan)) * np.array(PUBLISHED["x_wl"])
    }
    expected = score(DipoleArray(scan_deg=scan), PUBLISHED)
    assert score(DipoleArray(), phased) == pytest.approx(expected, abs=1e-3)


def test_scores_ignore_order_offset_and_mirroring():
    x = np.array(PUBLISHED["x_wl"])
    moved = {"x_wl": np.random.default_rng(0).permutation(100 - x)}
    assert score(DipoleArray(), moved) == pytest.approx(score(DipoleArray(), PUBLISHED), abs=1e-5)


def test_a_lone_dipole_has_the_textbook_directivity_and_vswr():
    scores = score(DipoleArray(), {"x_wl": [0.0]})
    reflection = abs((23.13 + 42.54j) / (123.13 + 42.54j))
    assert scores["directivity_dbi"] == pytest.approx(2.15, abs=0.005)
    assert scores["active_vswr"] == pytest.approx((1 + reflection) / (1 - reflection), abs=1e-3)


@pytest.mark.parametrize("height", [0, 1e-7], ids=["flat", "with depth"])
def test_a_shallow_lobe_beside_the_rim_is_not_hidden_by_the_invisible_region(reference, height):
    """A search found this layout, whose highest side lobe is near (0.92, -0.3)."""
    _, x, y = np.loadtxt(reference / "shallow_lobe_layout.csv", delimiter=",", skiprows=1).T
    u, v = np.mgrid[0.88:0.94:61j, -0.33:-0.27:61j]
    factor = np.exp(2j * np.pi * (u[..., None] * x + v[..., None] * y)).mean(-1)
    width = 2 * np.degrees(np.arcsin(0.18))
    layout = {"x_wl": x, "y_wl": y, "z_wl": height * x}
    scores = score(ArrayFactor(), layout, ["sll_db"], main_lobe_width_deg=width)
    assert scores["sll_db"] == pytest.approx(20 * np.log10(abs(factor).max()), abs=0.005)
