from dataclasses import replace
from xml.etree import ElementTree

import pytest

from devicelab.core.device_space import DeviceSpace
from devicelab.core.printing import PrintRecipe
from devicelab.models.fitting import fit_model
from devicelab.models.store import save_model
from tests.models.toy_printer import measured, scattered
from tests.report.browser import chromium

INK, PAPER, FILE = "</title><i>", '"><img src=x>', "<b>&amp;'.model"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def test_a_page_that_misbehaves_is_noticed(browser, tmp_path):
    (tmp_path / "bad.html").write_text('<img src="missing.png"><script>missing()</script>')
    requests, complaints = browser.open(tmp_path / "bad.html")
    assert requests == [(tmp_path / "missing.png").as_uri()]
    assert "missing is not defined" in str(complaints)


def test_a_labs_report_stands_alone_and_offers_each_plot(browser, finished_lab):
    assert browser.open(finished_lab / "reports/run-001.html") == ([], [])
    counts = "['figure', 'a[href^=blob]'].map(each => document.querySelectorAll(each).length)"
    plots, links = browser.value_of(counts)
    assert plots == links > 20
    for width_px in (360, 1000):
        browser.resize(width_px)
        assert browser.value_of("document.body.scrollWidth <= innerWidth")
        shown = "[...document.querySelectorAll('figure > svg')].filter(e => e.checkVisibility())"
        assert browser.value_of(f"{shown}.length") == plots


def test_users_names_stay_text(browser, report, tmp_path):
    chart = measured(scattered(3, 40))
    chart.spectra[20] *= 0.7  # so that it is the worst patch
    chart = replace(
        chart,
        ids=(*chart.ids[:20], "<script>", "=1+1", *chart.ids[22:]),
        space=DeviceSpace.of_inks([INK, "C", "M"]),
    )
    recipe = PrintRecipe("photo-1200", PAPER, "floyd", 0.5, 1, 2.5)
    save_model(fit_model(chart, recipe=recipe).model, tmp_path / FILE)
    page = report(tmp_path / FILE, "--quick", "--plots", tmp_path)
    assert browser.open(page.path) == ([], [])
    shown = browser.value_of("document.body.innerText")
    assert all(name in shown for name in ("<script>", INK, PAPER, FILE))
    assert browser.value_of("document.querySelectorAll('script, i, img').length") == 1  # our own
    picture = browser.download("ramps.svg", tmp_path / "saved")
    for svg in (picture, tmp_path / "ramps.svg"):
        assert INK in ElementTree.parse(svg).getroot().itertext()
    numbers = browser.download("error-by-lightness.csv", tmp_path / "saved").read_bytes()
    assert numbers == (tmp_path / "error-by-lightness.csv").read_bytes()
    assert b",<script>," in numbers and b",'=1+1," in numbers
