"""The report in a real browser."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from pipelines import fit, list_examples, save
from reports.page import cell_text
from surrogates import Surrogate
from surrogates.export.datasheet import describe

HOSTILE = "</script><img src=x onerror=\"document.title='run'\">$^$"
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def open_report(browser):
    """Opens a report, and afterwards checks that it raised no error and asked for nothing."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("console", trouble.append)
    page.on(
        "request", lambda r: r.is_navigation_request() or r.url[:5] == "data:" or trouble.append(r)
    )

    def opened(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield opened
    page.close()
    assert not trouble


def assert_profiler_follows_predict(page, surrogate):
    point = {}
    for factor, slider in zip(surrogate.factors, page.locator("#factors input").all(), strict=True):
        before = slider.input_value()
        slider.press("End" if factor.levels else "PageDown")
        position = float(slider.input_value())
        if factor.levels:
            point[factor.name] = factor.levels[int(position)]
        else:
            assert position < float(before)
            value = np.exp(position) if factor.scale == "log" else position
            point[factor.name] = round(value) if factor.integer else value
    shown = page.locator("#responses output").evaluate_all("all => all.map(o => +o.dataset.value)")
    expected = surrogate.predict(pd.DataFrame([point])).iloc[0]
    allowed = 1e-9 * abs(expected)
    if surrogate.model.kind == "gaussian_process":
        # Its weights cancel, by as much as its exports state.
        allowed = describe(surrogate, "model", "double").tolerances
    assert (abs(shown - expected) <= allowed).all()


def test_a_slider_gives_what_predict_does_and_names_stay_text(open_report, tmp_path):
    random = np.random.default_rng(0)
    a, dose, level = random.uniform(1, 9, 40), random.uniform(1, 99, 40), np.arange(40) % 2
    runs = pd.DataFrame({HOSTILE: a, "dose": dose, "kind": np.array(["<b>", "{{7*7}}"])[level]})
    runs["<i>y"] = a**2 + np.log(dose) * (1 + level) + random.normal(0, 0.1, 40)
    result = fit(runs, [HOSTILE, "dose", "kind"], ["<i>y"], log=["dose"])
    save(tmp_path, HOSTILE, result, surrogate=result.surrogate)

    page = open_report(tmp_path)
    assert_profiler_follows_predict(page, result.surrogate)
    assert page.title() == page.inner_text("h1") == HOSTILE
    assert page.locator("img[onerror], i").count() == 0
    assert "{{7*7}}" in page.inner_text("#factors")


@pytest.mark.slow
@pytest.mark.parametrize("name", list_examples())
def test_each_example_fits_a_phone_a_desktop_and_paper(example_run, open_report, name):
    folder = example_run(name)
    assert (folder / "report.html").stat().st_size < 3e6
    page = open_report(folder)
    for width in (375, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator(".answers li").first.bounding_box()["y"] < 300
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    if name != "lab":
        assert_profiler_follows_predict(page, Surrogate.load(folder / "surrogate.json"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 720, "height": 1000})  # A4 within its margins
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    cut_off = "[...document.querySelectorAll('.scroll')].filter(s => s.scrollWidth > s.clientWidth)"
    assert page.evaluate(f"{cut_off}.map(s => s.parentNode.innerText.slice(0, 60))") == []


@pytest.mark.slow
def test_the_price_sliders_rank_the_plants_again(example_run, open_report):
    folder = example_run("sdec-optimize")
    page = open_report(folder)
    costs = page.locator("#prices tr td:nth-child(2)")
    best = json.loads((folder / "summary.json").read_text("utf-8"))["optima"][0]["predicted"]
    assert float(costs.first.inner_text()) == pytest.approx(best["annual_cost"], abs=1)
    page.locator("#prices input[name=heat_price]").press("Home")
    assert float(costs.first.inner_text()) < 0.8 * best["annual_cost"]
    page.locator("#prices input[name=rotor_price]").press("End")
    page.locator("#prices input[name=electricity_price]").press("Home")
    assert page.locator("#prices td").first.inner_text() == "conventional"
    assert "conventional plant is cheaper" in page.inner_text("#prices .verdict")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1 / 3, "0.3333"),
        (12345.6, "12346"),
        (10**12, "1000000000000"),
        (np.nan, "–"),
        (True, "yes"),
    ],
)
def test_a_cell_shows_four_digits(value, text):
    assert cell_text(value) == text
