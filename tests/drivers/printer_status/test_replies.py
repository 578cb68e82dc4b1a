import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.printer_status.identity import Identity, device_id_text, identity_in
from drivers.printer_status.replies import identity_reply_in, latest_report_in
from drivers.printer_status.status import PrinterStatus
from tests.fakes.epson_answers import BINARY_REPORT, LEVELS, TEXT_REPORT, binary_report

HEADS = list(LEVELS)
byte = st.integers(0, 255)


def report_in(received):
    return latest_report_in(received, HEADS)


def text_report(fields):
    return b"@BDC ST\r\n" + fields.encode() + b"\f"


def test_a_text_report():
    status = report_in(text_report("ST:00;ER:06;XY:z;WR:10,15,44;IQ:645032281E0A;"))
    assert (status.state, status.error_code, status.ink_percent) == ("error", 6, LEVELS)
    assert status.warnings == ("ink low", "warning 0x44")


def test_a_binary_report():
    inks = "0F 13 03 01 00 64 03 01 50 04 02 32 05 03 28 06 04 1E 07 05 00"
    status = report_in(binary_report(f"01 01 00  02 01 05  {inks}  1F 03 41 1B 37"))
    assert status.ink_percent == LEVELS | {"LM": 0}
    assert status.problem.kind == "ink-out" and "at LM." in status.problem.text


def test_cartridges_go_to_their_heads_by_kind_and_two_blacks_give_the_lower_level():
    inks = "0F 10 03 03 01 50 0B 08 0A 02 0C 14 01 00 64 0A 06 1E"  # C, MK, unknown, PK, LK
    status = latest_report_in(binary_report(inks), ("K", "LK", "C", "G"))
    assert status.ink_percent == {"K": 10, "LK": 30, "C": 80, "G": 20}


def test_unreadable_cartridges_have_no_level_and_unlisted_ones_are_left_out():
    levels = report_in(text_report("IQ:NA0ACI69;")).ink_percent
    assert levels == {"K": None, "C": 10, "M": None, "Y": None}


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        ("ST:00;ER:02;", "cover-open"),
        ("ST:00;ER:04;", "paper-jam"),
        ("ST:00;ER:05;", "ink-out"),
        ("ST:00;ER:06;", "paper-out"),
        ("ST:00;ER:12;", "paper-jam"),
        ("ST:00;ER:00;", "printer-stalled"),
        ("ST:00;ER:4A;", "printer-stalled"),
        ("ST:00;", "printer-stalled"),
        ("ST:05;", "printer-stalled"),
        ("ST:07;", None),
        ("ST:04;WR:10;IQ:000000000000;", None),
    ],
)
def test_problems(fields, kind):
    problem = report_in(text_report(fields)).problem
    assert (problem and problem.kind) == kind


@given(byte, st.none() | byte, st.lists(byte, max_size=6), st.data())
def test_both_forms_give_what_was_put_in(state, error, warnings, data):
    levels = data.draw(st.lists(st.integers(0, 100), min_size=6, max_size=6))
    inks = bytes(b for n in data.draw(st.permutations(range(6))) for b in (9, n, levels[n], 0))
    unknown = data.draw(st.binary(max_size=20) | st.just(TEXT_REPORT))
    records = [(1, [state]), (4, warnings), (0x0F, b"\4" + inks), (0x36, unknown)]
    fields = [f"ST:{state:02X}", f"WR:{bytes(warnings).hex(',')}", f"IQ:{bytes(levels).hex()}"]
    if error is not None:
        records.append((2, [error]))
        fields.append(f"ER:{error:02x}")
    body = b"".join(bytes([tag, len(v), *v]) for tag, v in data.draw(st.permutations(records)))
    by_head = dict(zip(HEADS, levels, strict=True))
    expected = PrinterStatus(None, state, error, tuple(warnings), by_head)
    assert report_in(binary_report(body.hex())) == expected
    assert report_in(text_report(";".join(data.draw(st.permutations(fields))))) == expected


@pytest.mark.parametrize("report", [TEXT_REPORT, BINARY_REPORT], ids=["text", "binary"])
def test_only_the_last_whole_report_counts(report):
    jam = text_report("ST:00;ER:04;")
    for cut in range(len(report)):
        assert report_in(report[:cut]) is None
        assert report_in(report[cut + 1 :] + jam + report[:cut]).error_code == 4
    assert report_in(jam[:-1] + report).error_code is None


@pytest.mark.parametrize(
    "report",
    [
        text_report("ST:4;"),
        text_report("ST:04;IQ:645;"),
        text_report("ST:+4;"),
        text_report(""),
        binary_report("01 01 04  0F"),
        binary_report("01 05 04"),
        binary_report("0F 03 00 01 02"),
        binary_report("0F 03 03 01 02"),
    ],
)
def test_a_garbled_report_is_not_believed(report):
    assert report_in(report) is None


@given(
    st.sampled_from([TEXT_REPORT, BINARY_REPORT]), st.integers(0, 40), st.binary(), st.booleans()
)
def test_damaged_reports_never_raise_or_give_impossible_levels(report, place, noise, insert):
    damaged = report[:place] + noise + report[place + (0 if insert else len(noise)) :]
    status = report_in(damaged) or PrinterStatus()
    assert set(status.ink_percent.values()) <= {None, *range(101)}
    assert status.problem is None or status.problem.text.isprintable()


def test_an_identity_reply():
    reply = b"@EJL ID\r\nMFG:EPSON;\r\nMDL:Stylus Photo 1400;CMD:ESCPL2,BDC,D4,D4PX,ESCPR1;\r\n\f"
    languages = ("ESCPL2", "BDC", "D4", "D4PX", "ESCPR1")
    assert identity_reply_in(b"\0" + reply) == Identity("Stylus Photo 1400", languages)
    assert identity_reply_in(reply[:-1]) is None


@given(st.binary(max_size=40))
def test_the_model_is_read_whatever_follows_it(rest):
    identity = identity_in(device_id_text(b"\0;MFG:EPSON; MDL: Stylus Photo 1200;" + rest))
    assert identity.model == "Stylus Photo 1200"
