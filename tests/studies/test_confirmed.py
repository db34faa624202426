"""The studies off the papers' ground: nec2c must find what each winner claims."""

import numpy as np
import pytest

from studies import rcs_loads, total_rcs, yagi
from tests.forward_models.nec_reference import Nec
from tests.forward_models.nec_runs import needs_nec2c

pytestmark = [needs_nec2c, pytest.mark.filterwarnings("error::UserWarning")]


def columns(result):
    return {name: column.to_numpy() for name, column in result.best.items()}


def test_the_loads_lower_the_rcs_and_keep_the_gain(tmp_path):
    result = rcs_loads.build(elements=6).run(budget=600)
    nec, scores = Nec(tmp_path, columns(result)), result.scores
    assert result.summary["feasible"] and result.summary["full_wave"]["status"] == "done"
    assert scores["rcs_peak_db"] < result.summary["reference"]["rcs_peak_db"] - 9
    assert nec.rcs_db(np.linspace(-4, 4, 9)).max() == pytest.approx(scores["rcs_peak_db"], abs=0.5)
    gain = nec.realised_gain_dbi(np.linspace(-4, 4, 9)).max()
    assert gain == pytest.approx(scores["realised_gain_dbi"], abs=0.3)


def test_the_yagi_fires_forwards(tmp_path):
    result = yagi.build().run(budget=900, verify=False)
    back, front = Nec(tmp_path, columns(result), radius_wl=0.003).realised_gain_dbi([-90, 90])
    assert front == pytest.approx(result.scores["realised_gain_dbi"], abs=0.3)
    assert (
        front > 10.5 and front - back > 15
    )  # a short search; benchmarks/confirmed.py has the whole


def test_positions_and_feed_together_lower_the_total_rcs(tmp_path):
    study = total_rcs.build(elements=6, aperture_wl=3.25)
    result = study.run(budget=900, verify=False)
    level, before = (result.summary[key]["worst_rcs_sll_db"] for key in ("best", "reference"))
    assert result.summary["feasible"] and level < before - 6
    fields, angles = study.fields(result.best), np.linspace(-90, 90, 61)
    nec = Nec(
        tmp_path, {"x_wl": columns(result)["x_wl"]}, feed=fields.solution.scattering_matrix[0]
    )
    outside = angles[abs(angles) > 10]
    ours = fields.pattern("rcs").level_db(outside).max()
    assert nec.rcs_db(outside).max() == pytest.approx(ours, abs=1) and ours <= level + 1e-3
