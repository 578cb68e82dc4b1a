import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.rig.readers.table.reader import TableReader
from tests.commands import devicelab, figures, refusal

pytestmark = pytest.mark.long

WANTED = np.array([[70, 20, 25], [55, -25, 10], [60, 0, 0], [50, 10, -25], [60, 110, -90]], float)
IDS = ("skin", "leaf", "grey", "sky", "neon")


def test_the_loop_corrects_an_ink_that_the_model_does_not_know(lab, tmp_path, monkeypatch):
    colours, inks, truth = (tmp_path / name for name in ("colours.txt", "inks.txt", "truth.txt"))
    write_measurements(Measurements("colours", IDS, stated_lab=WANTED), colours)
    devicelab("sim", "change-ink", lab, "M", "--strength", 30)
    command = ("match", lab, colours, "-o", inks, "--rounds", 2)

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(TableReader, "lay", interrupt)
        devicelab(*command, status=3)
    assert "unfinished" in refusal(*command, "--black", 100)
    found = figures(*command)

    assert figures("status", lab)["sheets_printed"] == 3
    assert found["rounds"] == 2 and "neon" in found["missed"]
    matched = read_measurements(inks)
    assert matched.ids == IDS and matched.columns["IN_GAMUT"] == ("1", "1", "1", "1", "0")
    devicelab("sim", "truth", lab, inks, "-o", truth)
    assert delta_e(read_measurements(truth).lab, WANTED)[:4].mean() < 0.6  # a sheet's noise
    assert found["first_mean"] > found["mean"] + 1
