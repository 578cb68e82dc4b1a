from types import SimpleNamespace

import numpy as np
import pytest

from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.separation.light_inks.comparison import errors_of, lightness_rises
from devicelab.separation.light_inks.conversion import LightInks
from devicelab.separation.light_inks.lists import CMYK
from devicelab.separation.limits import Limits
from devicelab.sim.physics.materials import INKS
from devicelab.sim.surface import WAVELENGTHS_NM
from tests.commands import devicelab, figures, refusal

NAMES = ("K", "C", "M", "Y", "LC", "LM")
VALUES = np.random.default_rng(0).random((200, 4)) ** 2


def spectra(device, names=NAMES):
    """Halftones that multiply, under a sheen that makes heavy ink lighter again."""
    solids = np.exp(-1.5 * np.array([INKS[name].absorption for name in names]))
    body = (1 - device[..., None] * (1 - np.sqrt(solids))).prod(axis=1) ** 2
    return 0.88 * body + 0.01 + 0.0005 * device.sum(axis=1, keepdims=True) ** 2


def printer(names=NAMES, total=6.0):
    space = DeviceSpace.of_inks(names)
    return SimpleNamespace(
        model=SimpleNamespace(space=space),
        limits=Limits(space, np.ones(len(names)), min(total, len(names))),
        predict_lab=lambda device: spectra_to_lab(spectra(device, names), WAVELENGTHS_NM),
    )


@pytest.mark.parametrize("keep_black", [False, True])
@pytest.mark.parametrize(
    "own", [printer(), printer(total=2.6), printer(("C", "LC", "M", "Y", "K"))]
)
def test_the_search_beats_the_curves_and_its_ramps_only_darken(own, keep_black):
    inks = LightInks(own, keep_black=keep_black)
    wanted, found = own.predict_lab(inks.plain(VALUES)), inks.by_search(VALUES)
    search, curves = (
        errors_of(wanted, own.predict_lab(d)) for d in (found, inks.by_curves(VALUES))
    )
    assert search["rms_cie76"] < 0.7 * curves["rms_cie76"]
    assert found.min() >= 0 and found.max() <= 1 and found.sum(axis=1).max() <= own.limits.total
    assert max(lightness_rises(lambda cmyk: own.predict_lab(inks.by_search(cmyk))).values()) < 0.02
    assert np.allclose(inks.by_search(VALUES[:7]), found[:7], atol=1e-6)


def test_plain_cmyk_does_turn_lighter_on_this_printer():
    own = printer()
    assert lightness_rises(lambda cmyk: own.predict_lab(LightInks(own).plain(cmyk)))["CMYK"] > 0.05


def test_dark_ink_waits_until_the_light_ink_is_used_up():
    inks = LightInks(printer())
    for device in (inks.by_search(VALUES), inks.by_curves(VALUES)):
        dark, light = device[:, 1:3], device[:, 4:]
        assert (dark > 0).any() and np.allclose(light[dark > 0], 1)


@pytest.mark.parametrize("greys", [("LLK", "LK"), ("LK",)])
def test_grey_inks_supply_black_lightest_first(greys):
    own = printer((*greys, "K", "C", "M", "Y"))
    inks, ramp = LightInks(own), np.outer(np.linspace(0, 1, 41), [0, 0, 0, 1])
    found = inks.by_search(ramp)
    lighter, darker = found[:, : len(greys)], found[:, 1 : len(greys) + 1]
    assert (darker > 0).any(axis=0).all() and np.allclose(lighter[darker > 0], 1)
    assert found[4, 0] > 0.1 and found[4, len(greys)] == 0 and found[4, -3:].max() < 0.03
    assert errors_of(own.predict_lab(inks.plain(ramp)), own.predict_lab(found))["max"] < 2


def test_black_comes_last_unless_it_is_kept_and_paper_stays_bare():
    greys = np.array([[0, 0, 0, 0], [0, 0, 0, 0.15], [0, 0, 0, 1.0]])
    paper, grey, _ = LightInks(printer()).by_search(greys)
    assert not paper.any() and grey[0] < 0.01 and (grey[3:] > 0.05).all()
    kept = LightInks(printer(), keep_black=True).by_search(greys)
    assert np.allclose(kept[:, 0], greys[:, 3]) and not kept[:, 1:].any()


def test_other_inks_are_refused():
    with pytest.raises(DevicelabError, match="LC, LM"):
        LightInks(printer(("K", "C", "M", "Y", "G", "O")))


def test_the_command_writes_the_rows_in_order(tmp_path):
    measured, model, query, output = (tmp_path / name for name in ("m.txt", "m", "q.txt", "o.txt"))
    device = np.vstack([np.zeros(6), np.eye(6), np.random.default_rng(1).random((200, 6)) ** 2])
    ids = tuple(f"P{row}" for row in range(len(device)))
    space = DeviceSpace.of_inks(NAMES)
    write_measurements(
        Measurements("", ids, space, device, WAVELENGTHS_NM, spectra(device)), measured
    )
    write_measurements(Measurements("", ids[:30], CMYK, VALUES[:30]), query)
    devicelab("fit", measured, "-o", model)
    shown = figures("light-inks", model, query, "-o", output, "--ink-limit", 240)["methods"]
    written = read_measurements(output)
    assert written.ids == ids[:30] and written.space.names == NAMES
    assert written.device.sum(axis=1).max() <= 2.4 + 1e-9 and written.device[:, 4:].max() > 0.9
    assert shown["search"]["rms_cie76"] < shown["curves"]["rms_cie76"]
    assert "CMYK_C" in refusal("light-inks", model, measured, "-o", output)
