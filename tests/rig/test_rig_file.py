import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.analysis.tolerances import Tolerances
from devicelab.core.errors import DevicelabError
from devicelab.rig.rig_file import first_rig_text, parse_rig, read_rig
from devicelab.rig.sections import InstrumentSection, PaperSection

TEXT = first_rig_text(printer="photo-1200", instrument="spectroscan", inks="KCMYGO")
EACH, TOTAL = 'ink_limit_percent = "auto"', 'total_limit_percent = "auto"'


def test_the_first_rig_file_states_the_defaults():
    rig = parse_rig(TEXT, "rig.toml")
    assert rig.printer.inks == ["K", "C", "M", "Y", "G", "O"]
    assert rig.papers == {
        "default": PaperSection(
            mode="720x720", black="matte", ink_limit_percent="auto", total_limit_percent="auto"
        )
    }
    assert rig.checks == Tolerances()
    assert dict(rig.instrument) == dict(InstrumentSection(model="spectroscan"))
    assert rig.printer.address == rig.instrument.address == ""


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_it_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    text = TEXT.replace("papers.default", 'papers."Hahnemühle"')
    path = tmp_path / "rig.toml"
    path.write_bytes(text.replace("\n", line_end).replace(" = ", "\xa0=\xa0").encode(encoding))
    assert read_rig(path) == parse_rig(text, "clean")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (TOTAL, "total_limit_percent = 2.5", "a number from 50 to 1000"),
        (TOTAL, 'total_limit_percent = "250"', "with no quotes"),
        (TOTAL, "total_limit_percent = nan", "a number from 50 to 1000"),
        (EACH, "ink_limit_percent = { k = 0.9 }", "a number from 10 to 100"),
        (EACH, "ink_limit_percent = { k = 90, V = 80 }", "there is no ink 'V'"),
        (TOTAL, "total_limit = 250", "did you mean total_limit_percent?"),
        ("drying_minutes = 60", 'drying_minutes = "1 h"', "must be a valid number"),
        ("drying_minutes = 60", "drying_minutes = nan", "finite"),
        ("drying_minutes = 60", 'drying_minutes = "60"', "take its quotes away"),
        ("drift = 0.5", "drift = 0,5", "decimal point"),
        ('size = "letter"', 'size = "A5"', "one of letter, a4"),
        ('kind = "matte"', 'kind = "canvas"', "one of plain"),
        ('"G", "O"', '"G", "g"', "name of its own"),
        ('"G", "O"', '"G", "O", "V"', "1 to 6 inks"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_cure(old, new, words):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(DevicelabError) as failure:
        parse_rig(TEXT.replace(old, new), "lab/rig.toml")
    assert all(part in str(failure.value) for part in ("lab/rig.toml", f"line {line},", words))


def test_all_mistakes_come_in_one_message():
    text = TEXT.replace("drift =", "drfit =").replace('model = "spectroscan"', "")
    with pytest.raises(DevicelabError, match=r"(?s)instrument.model: it is missing.*drfit"):
        parse_rig(text, "rig.toml")


def test_a_newer_file_is_refused_for_its_version_alone():
    with pytest.raises(DevicelabError, match=r"format version 99.*Upgrade"):
        parse_rig("format_version = 99\nnew_setting = 1", "rig.toml")


@given(st.integers(0, len(TEXT)), st.integers(0, 80), st.text('[]{}"=.,a1\n', max_size=8))
def test_no_edit_gives_a_traceback(place, removed, typed):
    try:
        rig = parse_rig(TEXT[:place] + typed + TEXT[place + removed :], "rig.toml")
    except DevicelabError as error:
        assert "rig.toml" in str(error)
    else:
        assert rig.papers
