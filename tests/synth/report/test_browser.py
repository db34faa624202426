"""report.html in Chromium, opened from the disk as a reader would."""

import json
import shutil
from urllib.parse import unquote

import numpy as np
import pytest
from typer.testing import CliRunner

from forward_models import ArrayFactor
from synth import PlanarPlacement, Study
from synth.cli import app
from synth.files import read_csv

webdriver = pytest.importorskip("selenium.webdriver")
WebDriverWait = pytest.importorskip("selenium.webdriver.support.wait").WebDriverWait


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def chromium(downloads):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("needs chromium and chromedriver (apt install chromium-driver)")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in (
        "headless=new",
        "no-sandbox",
        "disable-gpu",
        "disable-dev-shm-usage",
        "window-size=1200,1000",
    ):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")  # offline
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    """An error in a script, or an attempt to load anything, would be in the log."""
    yield chromium
    assert [entry for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"] == []


def visit(browser, result):
    browser.get((result.folder / "report.html").as_uri())


def wait(browser, condition):
    WebDriverWait(browser, 30, 0.05).until(lambda _: condition())


def last_trace(browser, holder, index):
    script = "return document.getElementById(arguments[0]).children[arguments[1]].data.at(-1)"
    return browser.execute_script(script, holder, index)


def test_picking_a_point_shows_that_design_and_saves_it(browser, line_run, downloads):
    visit(browser, line_run)
    row = int(line_run.pareto["sll_db"].argmin())
    assert row != 0
    point = browser.find_elements("css selector", "#front .trace:first-child .point")[row]
    webdriver.ActionChains(browser).move_to_element(point).pause(0.2).click().perform()
    link = browser.find_element("id", "save")
    wait(browser, lambda: link.text == f"Save design-{row}.csv")

    layout, scores = line_run.layout(row), line_run.pareto.iloc[row]
    assert last_trace(browser, "layout", 0)["x"] == layout["x_wl"].tolist()
    assert f"{scores['sll_db']:.2f}" in browser.find_element("id", "scores").text
    curve = last_trace(browser, "patterns", 1)
    (true_db,) = line_run.study.fields(layout).pattern("rcs").level_db(curve["x"])
    assert curve["y"] == pytest.approx(true_db, abs=0.01)  # it is stored in hundredths

    link.click()
    saved = downloads / f"design-{row}.csv"
    wait(browser, lambda: saved.exists() and saved.stat().st_size)
    assert np.array_equal(np.loadtxt(saved, delimiter=",", skiprows=1), layout)
    evaluated = json.loads(CliRunner().invoke(app, ["evaluate", str(saved), "--json"]).stdout)
    for name in line_run.goal.objectives:
        assert evaluated[name] == pytest.approx(scores[name], abs=1e-6)

    browser.find_element("id", "knee").click()
    assert link.text == f"Save design-{line_run.knee()}.csv"


def test_users_text_stays_text(browser, bare_run, awkward, tmp_path):
    visit(browser, bare_run)
    assert browser.title == browser.find_element("tag name", "h1").text == awkward
    assert browser.execute_script("return window.ran") is None
    for selector in ("#front .xtitle", "#layout .ytitle", "#scores span"):
        assert awkward in browser.find_element("css selector", selector).get_attribute(
            "textContent"
        )
    text = unquote(browser.find_element("id", "save").get_attribute("href").split(",", 1)[1])
    assert text.startswith("element,\"'=1+1")
    (tmp_path / "design.csv").write_text(text)
    assert list(read_csv(tmp_path / "design.csv")) == ["element", awkward]
    assert [float(line.split(",")[1]) for line in text.splitlines()[1:]] == bare_run.best[
        awkward
    ].tolist()


def test_a_planar_design_is_shown_as_a_map_the_right_way_round(browser, tmp_path):
    model, variables = ArrayFactor(scan_deg=30), PlanarPlacement(9, 2, 2, min_distance_wl=0.5)
    study = Study(model, variables, ["sll_db", "beam_width_deg"])
    result = study.run("random", budget=40, out=tmp_path)
    visit(browser, result)
    assert last_trace(browser, "layout", 0)["y"] == result.best["y_wl"].tolist()
    shown = last_trace(browser, "patterns", 0)
    level = np.array(shown["z"], float)
    row, column = np.unravel_index(np.nanargmax(level), level.shape)
    assert (shown["x"][column], shown["y"][row]) == pytest.approx((0.5, 0), abs=0.04)
