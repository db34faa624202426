"""Both feeds against scikit-rf circuits, and against the laws of lossless reciprocal networks."""

import numpy as np
import pytest

from forward_models.feeds import ParallelFeed, SeriesFeed
from tests.forward_models.feeds.circuits import Builder, rcs_field

ANGLES = np.linspace(-85, 85, 69)
FEEDS = [SeriesFeed, ParallelFeed]


def reflections(rng, count, largest=0.8):
    return rng.uniform(0, largest, count) * np.exp(2j * np.pi * rng.random(count))


def random_feed(feed, count, seed, largest=0.8):
    rng = np.random.default_rng(seed)
    names = ("r_radiator", "r_shifter", "r_coupler", "r_load")
    settings = {name: reflections(rng, count, largest) for name in names}
    r_input, other = reflections(rng, 2, largest)
    own = {"r_end": other, "end_load_share": 0.15} if feed is SeriesFeed else {"r_sum": other}
    design = {"amplitude": rng.uniform(0.2, 1, count)}
    for name in ("line_phase_deg", "element_line_deg", "phase_deg"):
        design[name] = rng.uniform(0, 360, count)
    return settings | own | {"elements": count, "r_input": r_input, "scan_deg": 25.0}, design


def circuit_matrix(feed, settings, design):
    builder, s = Builder(), settings
    shift = 144 * np.sin(np.radians(s["scan_deg"])) * np.arange(s["elements"]) + design["phase_deg"]
    devices = s["r_radiator"], s["r_shifter"], s["r_coupler"], shift, design["element_line_deg"]
    taps = [builder.element(*one) for one in zip(*devices, strict=True)]
    power, lines = design["amplitude"] ** 2, design["line_phase_deg"]
    if feed is SeriesFeed:
        head = builder.series(taps, power, s["end_load_share"], lines, s["r_load"], s["r_end"])
    else:
        head = builder.parallel(taps, power, lines, s["r_load"], s["r_sum"])
    return builder.matrix(head, s["r_input"])


@pytest.mark.parametrize("feed", FEEDS)
@pytest.mark.parametrize("count", [1, 2, 3, 8, 11, 13])
def test_exact_meets_a_circuit(feed, count):
    settings, design = random_feed(feed, count, seed=count)
    solution, matrix = feed(**settings).solve(design), circuit_matrix(feed, settings, design)
    np.testing.assert_allclose(solution.scattering_matrix[0], matrix, atol=1e-11)  # rounding only
    u = np.sin(np.radians(ANGLES))[None]
    field = solution.rcs.field(u, 0 * u)[0]
    np.testing.assert_allclose(field, rcs_field(matrix[:-1, :-1], ANGLES), atol=1e-10)
    waves = np.exp(-0.8j * np.pi * u.T * np.arange(count)) @ matrix[-1, :-1]
    gain = 4 * np.pi * 0.2 * np.cos(np.radians(ANGLES)) * np.abs(waves) ** 2
    gain_dbi = solution.radiation.level_db(ANGLES)[0] - 10 * np.log10(60)  # |rE|^2 = 60 G P
    np.testing.assert_allclose(gain_dbi, 10 * np.log10(gain), atol=1e-6)
    assert solution.active_reflection[0, 0] == pytest.approx(matrix[-1, -1])
    assert solution.radiated_power_w[0] == pytest.approx(np.sum(np.abs(matrix[-1, :-1]) ** 2))


@pytest.mark.parametrize("feed", FEEDS)
@pytest.mark.parametrize("count", [1, 7, 64, 150])
def test_unitary_and_reciprocal_with_reactive_loads(feed, count):
    settings, design = random_feed(feed, count, seed=count)
    for name in {"r_load", "r_end"} & set(settings):
        settings[name] = settings[name] / np.abs(settings[name])
    s = feed(**settings).solve(design).scattering_matrix[0]
    np.testing.assert_allclose(s @ s.conj().T, np.eye(count + 1), atol=1e-9)
    np.testing.assert_allclose(s, s.T, atol=1e-12)


@pytest.mark.parametrize("feed", FEEDS)
def test_trace_tends_to_exact_as_reflections_shrink(feed):
    u = np.linspace(-1, 1, 301)[None]
    for largest in (1e-2, 1e-4, 1e-6):
        settings, design = random_feed(feed, 21, seed=1, largest=largest)
        trace, exact = (
            feed(**settings, method=method).solve(design).rcs.field(u, 0 * u)
            for method in ("trace", "exact")
        )
        # What is left out has one more reflection in it.
        assert 0 < np.abs(trace - exact).max() < 2 * largest * np.abs(exact).max()


@pytest.mark.parametrize("feed", FEEDS)
def test_the_parts_of_a_trace_add_up_to_it(feed):
    settings, design = random_feed(feed, 12, seed=2)
    solution = feed(**settings, method="trace").solve(design)
    total = np.abs(sum(solution.parts(ANGLES).values()))
    np.testing.assert_allclose(20 * np.log10(total), solution.rcs.level_db(ANGLES), atol=1e-8)


@pytest.mark.parametrize("feed", FEEDS)
@pytest.mark.parametrize("method", ["paper", "trace", "exact"])
def test_a_population_is_its_designs_one_by_one(feed, method):
    rng = np.random.default_rng(3)
    model = feed(elements=9, method=method, scan_deg=-20, compensate=True)
    designs = {name: rng.uniform(0.1, 0.6, (4, 9)) for name in sorted(model.inputs)}
    designs["r_load_imag"] = designs["r_load_imag"][:, :1]
    together, u = model.solve(designs), rng.uniform(-1, 1, (4, 200))
    for p in range(4):
        alone = model.solve({name: column[p] for name, column in designs.items()})
        for name in ("rcs", "radiation"):
            expected = getattr(alone, name).field(u[p : p + 1], 0 * u[:1])[0]
            np.testing.assert_allclose(getattr(together, name).field(u, 0 * u)[p], expected)


@pytest.mark.parametrize("feed", FEEDS)
def test_columns_stand_in_for_fields(feed):
    r = reflections(np.random.default_rng(4), 6)
    for name in ("r_radiator", "r_shifter", "r_coupler", "r_load"):
        by_column = feed(elements=6).solve({f"{name}_real": r.real, f"{name}_imag": r.imag})
        by_field = feed(elements=6, **{name: r}).solve({})
        np.testing.assert_array_equal(by_column.scattering_matrix, by_field.scattering_matrix)


@pytest.mark.parametrize("feed", FEEDS)
def test_a_matched_feed_gives_the_taper_and_no_echo(feed):
    amplitude = np.array([0, 0, 0.3, 1, 0, 0.5, 0.2, 0, 0, 0, 0])
    solution = feed(elements=11, r_radiator=0, r_shifter=0, r_load=0).solve(
        {"amplitude": amplitude}
    )
    sent = np.abs(solution.scattering_matrix[0, -1, :-1])
    np.testing.assert_allclose(sent, amplitude / np.linalg.norm(amplitude), atol=1e-12)
    assert solution.rcs.level_db(ANGLES).max() == -300


@pytest.mark.parametrize("feed", FEEDS)
@pytest.mark.parametrize("method", ["paper", "trace", "exact"])
@pytest.mark.parametrize("r_load", [-1, 1, 1j])
@pytest.mark.parametrize("r_radiator", [0, 0.2, 1, -1])
def test_shorts_and_opens(feed, method, r_load, r_radiator):
    settings = {"r_load": r_load, "r_radiator": r_radiator, "r_shifter": 0, "line_phase_deg": 0}
    solution = feed(elements=8, method=method, **settings).solve({})
    assert np.isfinite(solution.rcs.level_db(ANGLES)).all()
    assert np.isfinite(solution.radiation.level_db(ANGLES)).all()
    s = solution.scattering_matrix[0]
    np.testing.assert_allclose(s @ s.conj().T, np.eye(9), atol=1e-7)  # t is 1e-8, not 0
    if abs(r_radiator) == 1:  # a flat plate
        assert solution.rcs.level_db(0)[0] == pytest.approx(10 * np.log10(4 * np.pi * 1.6**2))


@pytest.mark.parametrize(
    ("model", "beam_deg"),
    [
        (SeriesFeed(scan_deg=30, line_phase_deg=0), 30),
        (SeriesFeed(scan_deg=30, line_phase_deg=360), 30),
        (SeriesFeed(scan_deg=-30, compensate=True, frequency_ratio=1.1), -30),
        (SeriesFeed(scan_deg=45), 23.24),  # sin 45 - 45 / 144
        (SeriesFeed(scan_deg=45, frequency_ratio=1.1), 23.24),
        (SeriesFeed(scan_deg=-50, line_phase_deg=120), 64.24),  # the next grating lobe
        (ParallelFeed(scan_deg=30), 30),
        (ParallelFeed(scan_deg=-30, elements=45, line_phase_deg=77), -30),
    ],
)
def test_where_the_beam_points(model, beam_deg):
    radiation, angle = model.solve({}).radiation, np.linspace(-90, 90, 3601)
    # The element's cos(angle) pulls the peak a little toward broadside.
    assert angle[radiation.level_db(angle).argmax()] == pytest.approx(beam_deg, abs=0.3)
    assert np.degrees(np.arcsin(radiation.steer[0])) == pytest.approx(beam_deg, abs=0.01)


def test_compensation_undoes_any_lines():
    rng = np.random.default_rng(5)
    lines = {name: rng.uniform(0, 360, 10) for name in ("line_phase_deg", "element_line_deg")}
    for feed in FEEDS:
        model = feed(elements=10, r_radiator=0, r_shifter=0, r_load=0, compensate=True)
        sent = model.solve(lines).scattering_matrix[0, -1, :-1]
        np.testing.assert_allclose(sent, sent[0], atol=1e-12)


@pytest.mark.parametrize(("level", "lobe_deg"), [(1, 38.68), (2, 18.21), (3, 8.99)])
def test_each_level_of_a_parallel_feed_has_its_lobes(level, lobe_deg):
    """Its couplers repeat every 2^level spacings, so sin(angle) = 1 / (2^(level + 1) 0.4)."""
    columns = ParallelFeed(method="trace", levels=level).solve({}).columns
    angle = np.linspace(lobe_deg - 4, lobe_deg + 4, 801)
    assert angle[columns(angle)[f"rcs_level_{level}_db"].argmax()] == pytest.approx(
        lobe_deg, abs=0.3
    )
    assert not {f"rcs_level_{level + 1}_db", "rcs_input_load_db"} & set(columns(0.0))


def test_levels_above_the_traced_ones_are_matched():
    traced = ParallelFeed(elements=8, levels=1).solve({})
    matched = ParallelFeed(elements=8, r_load=[0, 0.2] * 4).solve({})
    np.testing.assert_allclose(traced.scattering_matrix, matched.scattering_matrix, atol=1e-15)
