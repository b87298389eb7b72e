"""The HTML report, in headless Chromium with no network."""

import shutil

import numpy as np
import pandas as pd
import pytest
from results.plans import MEDIAN, NAMES, ODD_NAMES, example, solved

BLUE, ORANGE = [0x25, 0x63, 0xEB], [0xEA, 0x58, 0x0C]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MIDDLE_OF_COLOUR = """(colour) => {
    const canvas = document.getElementById("canvas"), box = canvas.getBoundingClientRect();
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let x = 0, y = 0, count = 0;
    for (let at = 0; at < pixels.length / 4; at++) {
        if (pixels[4 * at + 3] < 255 || colour.some((part, k) => pixels[4 * at + k] !== part)) continue;
        [x, y, count] = [x + at % canvas.width, y + Math.floor(at / canvas.width), count + 1];
    }
    return count ? [box.x + x / count, box.y + y / count] : null;
}"""


@pytest.fixture(scope="module")
def tab():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser.new_context(viewport={"width": 1100, "height": 900}, offline=True, has_touch=True).new_page()
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    """Opens a solution's report. A script's error, or a request for anything else, fails the test."""
    path, faults = tmp_path / "report.html", []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "request": lambda request: request.url != path.as_uri() and faults.append(request.url),
    }

    def open_report(solution):
        solution.save(path)
        tab.goto(path.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_report
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults


def symbol(page, colour):
    """Where the facility of that colour is drawn, once the map is painted."""
    page.wait_for_selector("#canvas[aria-busy=false]")
    return page.evaluate(MIDDLE_OF_COLOUR, colour)


@pytest.mark.parametrize("name", NAMES)
def test_every_kind_of_result_shows(show, name):
    page, solution = show(example(name)), example(name)
    assert solution.status in page.inner_text(".status")
    assert page.is_visible("#canvas") == (name != "table")
    assert page.is_visible("#scenario") == (name == "futures")
    for part in (".histogram rect", ".progress circle", "#tables td", "#figures strong"):
        assert bool(page.locator(part).count()) == (name != "infeasible")
    if name not in ("table", "infeasible"):
        assert symbol(page, BLUE)


def test_tooltips_pan_and_zoom(show):
    page = show(example("game"))
    x, y = symbol(page, ORANGE)
    page.mouse.move(x, y)
    assert {"Eye", "rival", "12"} <= set(page.inner_text("#tooltip").split())
    page.mouse.down()
    page.mouse.move(x - 300, y + 40)
    page.mouse.up()
    assert symbol(page, ORANGE) == pytest.approx([x - 300, y + 40], abs=1.5)
    scale = page.inner_text("#scale")
    page.mouse.wheel(0, -300)
    page.mouse.wheel(0, -300)
    page.locator("#scale").get_by_text(scale, exact=True).wait_for(state="detached")
    assert symbol(page, ORANGE) == pytest.approx([x - 300, y + 40], abs=4)
    page.click("#zoom-fit")
    assert (symbol(page, ORANGE), page.inner_text("#scale")) == (pytest.approx([x, y]), scale)


def test_a_tap_tells_and_a_pinch_zooms(show):
    page = show(example("game"))
    (left, y), (right, _) = symbol(page, BLUE), symbol(page, ORANGE)
    page.touchscreen.tap(left, y)
    assert "Bree" in page.inner_text("#tooltip")
    touch = page.context.new_cdp_session(page)
    for kind, fingers in (("Start", [left, right]), ("Move", [left, (left + right) / 2]), ("End", [])):
        points = [{"x": x, "y": y, "id": k} for k, x in enumerate(fingers)]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    assert symbol(page, ORANGE)[0] == pytest.approx((left + right) / 2, abs=2)


def test_a_players_layers_switch_off_together(show):
    page = show(example("game"))
    page.get_by_label("rival", exact=True).uncheck()
    assert (symbol(page, ORANGE), bool(symbol(page, BLUE))) == (None, True)
    page.get_by_label("theirs").check()
    assert symbol(page, ORANGE)


def test_the_scenario_switch_changes_the_figures_layers_and_tables(show):
    page = show(example("futures"))
    for scenario, covered, has_drones in (("storm", "5 of 6", True), ("calm", "2 of 6", False)):
        page.select_option("#scenario", scenario)
        assert covered in page.inner_text("#figures")
        assert ["drones" in page.inner_text(part) for part in ("#legend", "#tables")] == [has_drones] * 2


def test_names_are_shown_and_never_run(show):
    page = show(example("odd"))
    assert page.locator("tbody td:nth-child(3)").all_text_contents() == ODD_NAMES
    page.mouse.move(*symbol(page, ORANGE))
    assert ODD_NAMES[1] in page.inner_text("#tooltip")
    assert page.locator("img").count() == 0


def test_a_table_is_searched_and_sorted(show):
    page = show(example("median"))
    page.get_by_role("button", name="Clients (6)").click()
    page.fill("input[type=search]", "eye")
    page.get_by_role("button", name="distance").click()
    assert page.locator("tbody td:nth-child(2)").all_text_contents() == ["Eye", "Frome", "Deal"]


@pytest.mark.slow
def test_a_large_map_is_painted_over_many_frames(show):
    towns = pd.DataFrame(np.random.default_rng(0).integers(1, 9999, (50_000, 3)), columns=["x", "y", "people"])
    page = show(solved(MEDIAN, {"F": [1, 2]}, towns=towns))
    assert symbol(page, ORANGE)
    assert "50,000" in page.inner_text("#legend")
    assert page.locator("*").count() < 1000
    is_busy_after_a_frame = """async () => {
        document.getElementById("zoom-out").click();
        await new Promise(requestAnimationFrame);
        return document.getElementById("canvas").ariaBusy;
    }"""
    assert page.evaluate(is_busy_after_a_frame) == "true"
