import re

from tests.commands import devicelab, edit_rig, figures


def test_the_report_stands_alone_and_leads_with_the_verdict(finished_lab):
    status = figures("status", finished_lab)
    page = (finished_lab / status["report"]).read_text()
    assert page.index("Simulated.") < page.index("<h1>")
    assert f"<b>{status['verification']['mean']:.2f}</b>mean" in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )


def test_a_users_text_stays_text_and_a_failed_check_is_shown(tmp_path):
    devicelab("init", tmp_path, "--simulate", "--inks", "k,c,m")
    edit_rig(tmp_path, "papers.default", 'papers."<script>[/red]"')
    edit_rig(tmp_path, "within_sheet = 1.5", "within_sheet = 0.05")
    status = figures("characterize", tmp_path, "--plan", "quick")
    page = (tmp_path / status["report"]).read_text()
    assert "&lt;script&gt;[/red]" in page and "<script>" not in page
    assert "within-sheet" in page and "unrepeatable" in page and "Every check passed" not in page
