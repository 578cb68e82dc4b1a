"""The test sheet, against a printer that is not as its description says."""

import json
import re

import pytest

from devicelab.engine import loop
from devicelab.rig.catalogue import printer_for
from drivers.escp2.printers import printer_named
from tests.commands import devicelab, edit_rig, figures


def findings_with(folder, monkeypatch, printer, head):
    """Doctor's findings when the simulator stays the real printer, and the lab gets these keys."""
    devicelab("init", folder, "--simulate", "--printer", printer)
    (folder / "mine.toml").write_text(f'version = 3\nlike = "{printer}"\n[head]\n{head}\n')
    edit_rig(folder, f'model = "{printer}"', 'model = "mine.toml"')
    monkeypatch.setattr(loop, "follow_rig_file", lambda *arguments: None)
    found = figures("doctor", folder, "--test-sheet", status=None)["findings"]
    return [(each["check"], each["text"]) for each in found if each["is_problem"]]


@pytest.mark.long
@pytest.mark.parametrize(
    ("printer", "errors"),
    [("photo-1200", {}), ("photo-1200", {1: 3, 3: 9}), ("photo-1200", {0: 4}), ("r3000", {4: 6})],
)
def test_a_wrong_offset_is_named_with_its_cure(tmp_path, monkeypatch, printer, errors):
    true = printer_named(printer).head_offsets
    offsets = [rows + errors.get(head, 0) for head, rows in enumerate(true)]
    problems = findings_with(tmp_path, monkeypatch, printer, f"offsets = {offsets}")
    assert [check for check, _ in problems] == ["offset"] * bool(errors)
    for _, text in problems:
        assert [int(head) - 1 for head in re.findall(r"Head (\d+)", text)] == [*errors]
        advised = json.loads(re.findall(r"offsets = (\[.*?\])", text)[0])
        assert advised == pytest.approx(true, abs=1) and min(advised) == 0


@pytest.mark.long
def test_wrong_ink_codes_are_named_with_their_key_and_not_as_offsets(tmp_path, monkeypatch):
    greys_swapped = "ink_codes = [0x00, 0x30, 0x10, 0x02, 0x12, 0x01, 0x11, 0x04]"
    [(check, text)] = findings_with(tmp_path, monkeypatch, "r3000", greys_swapped)
    assert check == "swapped-inks" and "ink_codes" in text


def test_a_head_that_lands_too_low_moves_the_others_since_no_offset_is_negative():
    printer = printer_for("r3000").in_mode("2880x1440")
    own = printer_named("r3000").head_offsets
    low = own.index(0)
    expected = [0 if head == low else rows + 3 for head, rows in enumerate(own)]
    assert printer.corrected_offsets({low: 3 * 25.4 / 720}) == expected
