import numpy as np
import pytest

from forward_models import DipoleArray, InputError
from objectives import Mask, mask_excess, null_level, score, sector_mean, sector_peak, worst_case
from studies.zhang import PUBLISHED

MODEL = DipoleArray()


def value(objective, model=MODEL):
    return score(model, PUBLISHED, [objective])[objective.name]


def level_db(kind, angles):
    """RCS as it is; radiation below its peak."""
    level = getattr(MODEL.solve(PUBLISHED), kind).level_db(angles)[0]
    return level - score(MODEL, PUBLISHED)["field_db"] * (kind == "radiation")


@pytest.mark.parametrize("kind", ["radiation", "rcs"])
@pytest.mark.parametrize("sector", [(45, 55), (-90, -70), (0.3, 1), (-20, 90)])
def test_sectors_meet_a_dense_cut(kind, sector):
    angles = np.linspace(*sector, 20001)
    level = level_db(kind, angles)
    mean = 10 * np.log10(np.trapezoid(10 ** (level / 10), angles) / np.ptp(angles))
    assert value(sector_peak(kind, *sector)) == pytest.approx(level.max(), abs=0.005)
    assert value(sector_mean(kind, *sector)) == pytest.approx(mean, abs=0.005)


@pytest.mark.parametrize("kind", ["radiation", "rcs"])
def test_a_sloping_upper_mask_meets_a_dense_cut(kind):
    mask, angles = Mask((5, 40, 80), upper_db=(0, -25, 3)), np.linspace(5, 80, 30001)
    excess = level_db(kind, angles) - np.interp(angles, mask.angle_deg, mask.upper_db)
    assert value(mask_excess(kind, mask)) == pytest.approx(excess.max(), abs=0.005)


def test_a_lower_mask_finds_the_floor_of_a_dip():
    angles = np.linspace(20, 30, 200001)
    deepest = 5 - level_db("rcs", angles).min()
    assert value(mask_excess("rcs", Mask.sector(20, 30, lower_db=5))) == pytest.approx(
        deepest, abs=0.02
    )


def test_nulls_are_the_highest_of_their_levels():
    assert value(null_level("radiation", [-30, 12])) == pytest.approx(
        level_db("radiation", [-30, 12]).max()
    )


@pytest.mark.parametrize(("scan", "phi"), [(0, 90), (20, 90), (20, 135), (20, 270)])
def test_angles_on_a_plane_are_in_the_plane_of_scan(scan, phi):
    x, y = np.reshape(np.meshgrid(0.5 * np.arange(9), 0.6 * np.arange(4)), (2, -1))
    model, layout = DipoleArray(scan_deg=scan, scan_phi_deg=phi), {"x_wl": x, "y_wl": y}
    wanted = [null_level("radiation", 20), "field_db", null_level("rcs", 20)]
    null, peak, rcs = score(model, layout, wanted).values()
    assert null + peak == pytest.approx(model.solve(layout).radiation.level_db(20, phi)[0])
    assert rcs == pytest.approx(model.solve(layout).rcs.level_db(20, phi)[0])


@pytest.mark.parametrize(("name", "worst"), [("sll_db", max), ("directivity_dbi", min)])
def test_the_worst_case_is_the_worst_of_the_separate_models(name, worst):
    ratios, scans = (0.95, 1.05), (-15, 0, 10)
    models = [DipoleArray(frequency_ratio=f, scan_deg=s) for f in ratios for s in scans]
    separate = [score(model, PUBLISHED)[name] for model in models]
    assert value(worst_case(name, ratios, scans)) == pytest.approx(worst(separate))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sector_peak("rsc", 0, 10), "Did you mean 'rcs'"),
        (lambda: sector_mean("rcs", 20, 10), "to_deg"),
        (lambda: null_level("rcs", []), "at least one"),
        (lambda: null_level("rcs", 200), "-180 to 180"),
        (lambda: worst_case("sll_db"), "needs frequency_ratios"),
        (lambda: worst_case("sll_db", [0]), "above 0"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
