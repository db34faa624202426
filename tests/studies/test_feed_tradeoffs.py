import numpy as np
import pytest

from forward_models.errors import InputError
from forward_models.feeds import FedDipoles, SeriesFeed
from studies import jenn_tradeoff, sneha_tradeoff
from studies.feed_tradeoff import winner

ANGLES = np.linspace(-90, 90, 3601)


def test_jenns_reference_is_the_papers_feed():
    ours, paper = jenn_tradeoff.build().fields(), SeriesFeed(scan_deg=45).solve({})
    for kind in ("rcs", "radiation"):
        expected = getattr(paper, kind).level_db(ANGLES)
        np.testing.assert_allclose(ours.pattern(kind).level_db(ANGLES), expected, atol=1e-6)


def test_snehas_reference_is_fig_4_with_imperfect_parts():
    paper = FedDipoles(
        elements=20,
        spacing_wl=0.2,
        length_wl=(1 / 2, 1 / 3),
        stagger_wl=(-1 / 4, 1 / 6),
        load_ohm=40,
        taper="cosine-squared",
        scan_deg=50,
        r_input=0.1,
        r_shifter=0.1,
        method="exact",
    )
    level = sneha_tradeoff.build().fields().pattern("rcs").level_db(ANGLES)
    np.testing.assert_allclose(level, paper.solve({}).rcs.level_db(ANGLES), atol=1e-8)


@pytest.mark.parametrize(
    ("study", "sector", "budget"),
    [
        (lambda: jenn_tradeoff.build(elements=16, from_deg=-50, to_deg=-20), (-50, -20), 2000),
        (lambda: sneha_tradeoff.build(), (-90, 90), 1200),
        (lambda: sneha_tradeoff.build("parallel", elements=8, from_deg=20), (20, 90), 1200),
    ],
    ids=["jenn", "sneha-series", "sneha-parallel"],
)
def test_the_front_beats_the_paper_with_no_worse_radiation(study, sector, budget):
    """Judged on a plain grid of angles, apart from the objectives that the search saw."""
    study = study()
    ours, paper = study.fields(winner(study.run(budget=budget, report=False))), study.fields()

    def rcs_gain_and_side_lobe(fields):
        level = fields.pattern("radiation").level_db(ANGLES)[0]
        padded = np.pad(level, 1, constant_values=-np.inf)
        peaks = np.sort(level[(level > padded[:-2]) & (level >= padded[2:])])
        rcs = fields.pattern("rcs").level_db(np.linspace(*sector, 2001)).max()
        return np.array([rcs, peaks[-1], peaks[-2] - peaks[-1]])

    rcs, gain, side_lobe = rcs_gain_and_side_lobe(ours) - rcs_gain_and_side_lobe(paper)
    assert rcs < -3
    assert gain > -0.02 and side_lobe < 0.02  # the accuracy of a true peak


def test_lines_can_be_built():
    lines = jenn_tradeoff.Lines(20, 45.0)
    lengths = lines.decode(np.random.default_rng(0).random((50, 19)))["line_phase_deg"]
    assert lengths.min() >= 30 and lengths.max() <= 210
    np.testing.assert_allclose(lines.decode(np.zeros((1, 19)))["line_phase_deg"], 45)


def test_no_load_is_matched_below_the_floor():
    points = np.random.default_rng(0).random((200, 3)).round(1)  # the walls too
    design = sneha_tradeoff.Terminations(0.1, 75, 50).decode(points)
    load, line = design["load_real_ohm"] + 1j * design["load_imag_ohm"], design["line_ohm"]
    assert np.abs((load - line) / (load + line)).min() == pytest.approx(0.1)


@pytest.mark.parametrize("figure", range(3, 9))
def test_each_of_snehas_arrays_meets_its_own_limits(figure):
    study = sneha_tradeoff.build(figure=figure)
    assert study.evaluate(study.fields().designs).violation[0] < 1e-9


def test_a_front_with_less_gain_has_no_winner():
    result = jenn_tradeoff.build(elements=8, gain_loss_db=9).run("random", budget=2, report=False)
    with pytest.raises(InputError, match="Raise the budget"):
        winner(result)


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        (jenn_tradeoff, {"elements": 2}, "elements"),
        (jenn_tradeoff, {"from_deg": 10, "to_deg": -10}, "to_deg"),
        (sneha_tradeoff, {"feed": "paralel"}, "Did you mean"),
        (sneha_tradeoff, {"figure": 9}, "from 3 to 8"),
        (sneha_tradeoff, {"match_floor": 0.9}, "match_floor"),
        (sneha_tradeoff, {"load_ohm": -1}, "load_ohm"),
        (sneha_tradeoff, {"vswr": 0.5}, "vswr"),
    ],
)
def test_bad_settings(study, settings, message):
    with pytest.raises(InputError, match=message):
        study.build(**settings)
