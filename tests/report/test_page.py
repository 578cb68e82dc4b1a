import shutil
import time
from pathlib import Path
from xml.etree import ElementTree

import pytest

from devicelab.lab.events import GoalSet, Stopped, Waiting
from devicelab.lab.folder import Lab
from devicelab.report import live
from tests.commands import devicelab, edit_rig, figures


@pytest.fixture
def stopped(lab):
    """A lab whose run goes on toward a goal, and has just been stopped."""
    with Lab(lab) as opened:
        opened.journal.add_event(1, GoalSet(accuracy=0.1, max_sheets=3))
        opened.journal.add_event(1, Stopped(text="The cat is on the table."))
    return lab


def test_a_run_leaves_a_report_that_leads_with_the_verdict(finished_lab, written):
    status = figures("status", finished_lab)
    page = written(finished_lab / status["report"])
    assert page.html.index("Simulated.") < page.html.index("<h1>")
    assert f"<b>{status['verification']['mean']:.2f}</b>mean" in page.html
    assert " ".join(page.sections) == (
        "verdict sheets accuracy spectra ramps ink-limit repeatability ranking gamut metamerism "
        "timeline sources"
    )
    assert "The run met no fault" in page.text("verdict")
    assert "devicelab report" in page.text("ranking")
    assert len(page.numbers("sheet-1")) == status["patches_measured"]
    assert (finished_lab / "report.html").read_bytes() == page.path.read_bytes()


def test_plots_are_saved_with_their_numbers(finished_lab, written, tmp_path):
    options = ("-o", tmp_path / "page.html", "--quick", "--plots", tmp_path / "plots")
    found = figures("report", finished_lab, *options)
    stated = figures("status", finished_lab)["verification"]
    for kind, own in stated.pop("kinds").items():
        assert found["verification"]["kinds"][kind] == pytest.approx(own)
    assert {key: found["verification"][key] for key in stated} == pytest.approx(stated)
    page = written(tmp_path / "page.html")
    names = [f"{plot}.{kind}" for plot in page.plots for kind in ("svg", "csv")]
    assert [Path(path).name for path in found["plots"]] == names
    for path in (tmp_path / "plots").glob("*.svg"):
        assert "simulated" in ElementTree.parse(path).getroot().itertext()
    errors = [float(row["ΔE00"]) for row in page.numbers("error-by-lightness")]
    assert sum(errors) / len(errors) == pytest.approx(found["verification"]["mean"], abs=1e-4)


def test_a_new_lab_says_how_to_start(report, tmp_path):
    devicelab("init", tmp_path / "new")
    page = report(tmp_path / "new")
    assert "no model yet" in page.text("verdict") and "Simulated" not in page.html


def test_a_stopped_run_says_why_and_its_paper_keeps_its_model(stopped, report):
    assert "The run has stopped The cat is on the table." in report(stopped).text("verdict")
    assert "The model is" in report(stopped, "--paper", "default", "--quick").text("verdict")


def test_a_declared_change_outweighs_the_grade(lab, report):
    devicelab("declare", lab, "--changed-ink", "O")
    page = report(lab, "--quick")
    assert page.text("verdict").startswith("The model is out of date")
    assert "Fill 2 of the ink O" in page.text("history")


def test_the_live_page_follows_the_journal(stopped, written, monkeypatch):
    monkeypatch.setattr(live, "_LONGEST_PAUSE_S", 0.05)

    def wait_for(words):
        deadline = time.monotonic() + 30
        while words not in written(stopped / "report.html").text("verdict"):
            assert time.monotonic() < deadline
            time.sleep(0.05)

    with Lab(stopped) as lab, lab.owned(), live.kept_current(stopped):
        wait_for("The run is under way")
        lab.journal.add_event(1, Waiting(text="Lay sheet 9."))
        wait_for("The run is waiting for you Lay sheet 9.")
        lab.journal.add_event(1, Stopped(text="Given up."))
    page = written(stopped / "report.html")
    assert "The run has stopped Given up." in page.text("verdict")
    assert 'http-equiv="refresh"' in page.html


@pytest.mark.filterwarnings("error")
def test_a_live_page_that_cannot_be_written_stops_nothing(stopped):
    (stopped / "report.html").unlink()
    (stopped / "report.html").mkdir()
    with pytest.raises(KeyError, match="the run's own"), live.kept_current(stopped):
        raise KeyError("the run's own")
    with live.kept_current(stopped):
        shutil.move(stopped, stopped.with_name("moved"))


@pytest.mark.long
def test_a_failed_check_is_in_the_verdict_and_on_the_sheet(tmp_path, written):
    devicelab("init", tmp_path, "--simulate", "--inks", "k,c,m")
    edit_rig(tmp_path, "papers.default", 'papers."<script>[/red]"')
    edit_rig(tmp_path, "within_sheet = 1.5", "within_sheet = 0.05")
    status = figures("characterize", tmp_path, "--plan", "quick")
    page = written(tmp_path / status["report"])
    assert "&lt;script&gt;[/red]" in page.html and "<script>" not in page.html
    assert "copies of one colour are up to" in page.text("verdict")
    assert "The run met no fault" not in page.html and "within-sheet" in page.text("timeline")
    flagged = [row for row in page.numbers("sheet-1") if "unrepeatable" in row["Flags"]]
    assert f"{flagged[0]['Patch']} sheet 1, {flagged[0]['Cell']}" in page.text("sheets")
