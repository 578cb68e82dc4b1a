"""ArgyllCMS's prompts and files, and the driver against a scripted program."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.clock import SystemClock
from drivers.errors import DeviceError, LinkLost
from drivers.instruments.argyll import charts, dialogue
from drivers.instruments.argyll.dialogue import Asks
from drivers.instruments.argyll.instrument import ArgyllInstrument
from drivers.instruments.argyll.models import STRIP_INSTRUMENTS
from drivers.instruments.errors import Misread

READY = "\nReady to read strip pass A\nTrigger instrument switch or any other key to start:"
CALIBRATE = (
    "\nSet instrument sensor to calibration position,\n and then hit any key to continue,\n"
    " or hit Esc or Q to abort: "
)
MISREAD = (
    "\nStrip read failed due to misread (Bad reading)\nHit Esc to give up, any other key to retry:"
)
LOST = "\nStrip read failed due to communication problem.\nHit any other key to retry:"
TI3 = """CTI3
DEVCALSTD "XRGA"
SPECTRAL_BANDS "3"
SPECTRAL_START_NM "400.000000"
SPECTRAL_END_NM "700.000000"
BEGIN_DATA_FORMAT
SAMPLE_ID SAMPLE_LOC XYZ_X SPEC_400 SPEC_550 SPEC_700
END_DATA_FORMAT
BEGIN_DATA
2 "A2" 9 40 50 60
1 "A1" 9 10 20 30
END_DATA
"""


@given(st.lists(st.integers(0, len(CALIBRATE + MISREAD + READY))))
def test_prompts_are_the_same_however_the_text_arrives(cuts):
    text, unread, prompts = CALIBRATE + MISREAD + READY, "", []
    for start, end in zip([0, *sorted(cuts)], [*sorted(cuts), None], strict=True):
        prompt, unread = dialogue.split_prompt(unread + text[start:end])
        while prompt:
            prompts.append(prompt)
            prompt, unread = dialogue.split_prompt(unread)
    assert [each.asks for each in prompts] == [Asks.TO_CALIBRATE, Asks.TO_TRY_AGAIN, Asks.TO_READ]
    assert prompts[0].instruction == "Set instrument sensor to calibration position."
    assert [each.trouble for each in prompts] == [None, "misread (Bad reading)", None]


@given(st.integers(0, len(TI3)), st.integers(0, 12), st.text(max_size=4))
def test_a_damaged_file_is_a_misreading_or_whole_spectra(at, length, noise):
    with suppress(Misread):
        spectra = charts.spectra_in(TI3[:at] + noise + TI3[at + length :], 2)
        assert [len(each.reflectance) for each in spectra] == [3, 3]


class Scripted:
    """A program that prints its next text at each key, and saves a strip after the last."""

    def __init__(self, *texts):
        self.texts, self.started, self.asked = list(texts), [], []

    def start(self, name, arguments, folder):
        self.started.append(arguments)
        self.folder, self.out = folder, self.texts.pop(0)
        return self

    def read(self, timeout_s):
        if self.out is None or not (self.out or timeout_s == 0):
            return None
        out, self.out = self.out, ""
        return out.encode()

    def write(self, keys):
        self.out = None if keys == b"d\n" else self.texts.pop(0)
        if self.out is None:
            (self.folder / "strip.ti3").write_text(TI3)

    def close(self):
        pass


class Person:
    def calibrate(self, instruction, pressed):
        pass

    def read(self, pressed):
        pass


def reading(program, folder, model="i1pro", filter_name="none", address="1"):
    instrument = ArgyllInstrument(
        STRIP_INSTRUMENTS[model],
        filter_name,
        address,
        program,
        folder=folder,
        clock=SystemClock(),
        log=lambda line: None,
    )
    return instrument, lambda: instrument.read_strip(charts.StripSize(2, 10, 1, 10), Person())


def test_only_the_first_strip_calibrates_and_the_port_is_found_by_name(tmp_path):
    ports = "    1 = '/dev/ttyS0'\n    2 = '/dev/bus/usb/001/004 (X-Rite i1 Pro 3)'\n"
    first = ("Serial Number:     42\n" + CALIBRATE, "Calibration complete\n" + READY)
    program = Scripted(ports, *first, " Strip read OK" + READY, READY, " Strip read OK" + READY)
    instrument, read = reading(program, tmp_path, "i1pro3", "d50", "usb")
    assert [each.reflectance for each in read()] == [(0.1, 0.2, 0.3), (0.4, 0.5, 0.6)]
    assert (instrument.identity.serial, instrument.calibrations) == ("42", 1)
    read()
    first, second = (" ".join(words) for words in program.started[1:])
    assert "-c 2" in first and "-F 5" in first and "-N" not in first and "-N" in second


@pytest.mark.parametrize(
    ("texts", "error", "cause"),
    [
        ([READY, MISREAD], Misread, "Bad reading"),
        ([READY, LOST], LinkLost, "plugged in"),
        (["chartread: Error - No instrument at port 1\n"], LinkLost, "No instrument"),
        (["Instrument Type:   ColorMunki\n" + CALIBRATE], DeviceError, "colormunki"),
        (["Instrument Type:   X-Rite i1 Pro 3 Plus\n" + READY], DeviceError, "external"),
        (["U.V. filter ?:     Yes\n" + READY], DeviceError, "uv-cut"),
        ([CALIBRATE] * 9, DeviceError, "does not calibrate"),
    ],
)
def test_each_failure_has_its_kind_and_its_cure(texts, error, cause, tmp_path):
    with pytest.raises(error, match=cause):
        reading(Scripted(*texts), tmp_path)[1]()
