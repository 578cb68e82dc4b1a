"""Strips of the simulator's ink and paper, with no print noise, against an unchanged one."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from devicelab.analysis.curves import curve_between
from devicelab.analysis.drift import drift_between
from devicelab.analysis.drift_causes import Finding, Remedy, findings_of, with_print_faults
from devicelab.analysis.ramps import Ramp, Ramps, ramps_among
from devicelab.analysis.tolerances import Tolerances
from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.lab.folder import Lab
from devicelab.lab.records import PrintFault
from devicelab.sim.changes import Batch, Bottle
from devicelab.sim.dirt import GRIME
from devicelab.sim.physics.materials import COATED_PAPER
from devicelab.sim.physics.surface import InkOnPaper
from devicelab.sim.physics.variation import ink_in, paper_in
from devicelab.workflows.against_a_model import cure_of
from devicelab.workflows.characterize.new_labs import make_lab
from drivers.escp2.printers import printer_named
from tests.sim.bench import NM, lab, tiles

NAMES = ("K", "C", "M", "Y", "LC", "O")
AMOUNTS = (0.2, 0.4, 0.4, 0.7, 1.0, 1.0)
PLAIN = Batch("", "coated")


@cache
def drops(amount):
    return np.moveaxis(next(tiles([[amount]])), 2, 0)[:, :88, :88].astype(np.float32) / 3


@cache
def ramp_of(bottle, batch=PLAIN, amounts=AMOUNTS):
    surface = InkOnPaper(
        [ink_in(bottle)], paper_in(batch, COATED_PAPER), printer_named("photo-1200").mode, 0
    )
    paper, *spectra = (surface.flat_spectrum(drops(amount)) for amount in (0, *amounts))
    return Ramp(np.array(amounts), np.array(spectra), paper)


def strip(batch=PLAIN, seen=lambda spectra: spectra, **changed):
    ramps = [ramp_of(Bottle(0, name, *changed.get(name, ())), batch) for name in NAMES]
    ramps = [Ramp(each.amounts, seen(each.spectra.copy()), seen(each.paper)) for each in ramps]
    return Ramps(NM, ramps[0].paper, dict(enumerate(ramps)))


def causes(now, **options):
    drift = drift_between(strip(), now, 1, 0.05)
    return [each.cause for each in findings_of(drift, NAMES, Tolerances(), **options)]


@pytest.mark.parametrize("strength", [0.9, 1.1])
@pytest.mark.parametrize("name", NAMES)
def test_a_change_of_strength_is_measured_and_named(name, strength):
    now = strip(**{name: (strength,)})
    found = drift_between(strip(), now, 1, 0.05).inks[NAMES.index(name)]
    assert found.strength == pytest.approx(strength - 1, abs=0.015)
    assert causes(now) == [name]


def test_a_change_of_hue_alone_is_named_and_several_inks_go_worst_first():
    assert causes(strip(M=(1, 2.0))) == ["M"]
    assert set(causes(strip(**dict.fromkeys("CMYO", (1.12, 4.0))))) == set("CMYO")
    assert set(causes(strip(**dict.fromkeys("CMYO", (0.88, -4.0))))) == set("CMYO")
    assert causes(strip(K=(0.9,), C=(0.9,), Y=(0.8,)))[0] == "Y"
    assert set(causes(strip(**dict.fromkeys(NAMES, (0.9,))))) == set(NAMES)


@pytest.mark.parametrize(
    "traits",
    [
        {"yellowness": 0.03},
        {"brightener": -0.4},
        {"dot_size": 0.03},
        {"dot_size": -0.18},
        {"lightness": -0.04},
    ],
)
def test_each_trait_of_a_paper_is_blamed_on_the_paper(traits):
    assert causes(strip(replace(PLAIN, **traits))) == ["paper"]


def test_an_ink_that_changed_with_the_paper_is_named_too():
    assert causes(strip(replace(PLAIN, yellowness=0.03), O=(1.1, 3.0))) == ["paper", "O"]


def test_a_dirty_tile_a_shift_of_wavelengths_and_another_head_are_the_instrument():
    def shifted(spectra):
        return spectra + 1.5 * np.gradient(spectra, NM, axis=-1)

    assert causes(strip(seen=lambda spectra: spectra / (1 - 0.04 * GRIME))) == ["instrument"]
    assert causes(strip(seen=shifted)) == ["instrument"]
    assert causes(strip(replace(PLAIN, yellowness=0.03)), other_instrument=True) == ["instrument"]
    assert causes(strip(), other_instrument=True) == []


@pytest.mark.parametrize("patch", range(len(AMOUNTS)))
def test_one_smudge_fails_nothing(patch):
    now = strip()
    for ramp in now.by_head.values():
        ramp.spectra[patch] *= np.exp(-0.25 * GRIME)
    assert causes(now) == []


@pytest.fixture
def cure_in_lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_lab(Path("lab"), simulated=False)
    with Lab(Path("lab")) as opened:
        yield lambda findings: cure_of(findings, opened, SimpleNamespace(paper="default"))


def test_an_odd_name_fails_a_check_only_while_the_model_lacks_that_colour(cure_in_lab):
    def cure(moved, *misnamed):
        faults = [PrintFault("swapped-inks", "odd", misnamed)]
        findings = with_print_faults([Finding(ink, "moved") for ink in moved], faults, NAMES)
        return cure_in_lab(findings)

    assert cure("CO", "O") == "devicelab rerun lab --changed-ink O --changed-ink C"
    assert cure("", "O") is None
    assert cure("CY", "C", "Y") == "devicelab doctor lab --test-sheet"


def test_a_bad_head_or_instrument_is_cured_before_any_rerun(cure_in_lab):
    ink, paper = Finding("O", ""), Finding("paper", "")
    assert cure_in_lab([paper, ink]) == "devicelab rerun lab --changed-paper --changed-ink O"
    assert cure_in_lab([Finding("instrument", ""), ink]) == "devicelab check lab"
    assert cure_in_lab([ink, Finding("C", "", Remedy.CLEAN_HEAD)]).endswith("--clean")
    assert cure_in_lab([]) is None


@pytest.mark.parametrize("strength", [0.85, 1.15])
def test_a_curve_brings_tints_back_and_a_weak_ink_is_told(strength):
    old, new = Bottle(0, "M"), Bottle(0, "M", strength)
    steps = tuple(np.linspace(0.1, 1, 10).round(1))
    found = curve_between(ramp_of(old), ramp_of(new, amounts=steps), NM, has_moved=True)
    unseen = (0.3, 0.6)
    curved = tuple(np.interp(unseen, np.linspace(0, 1, len(found.table)), found.table))
    aims = lab(ramp_of(old, amounts=unseen).spectra)
    before, after = (delta_e(aims, lab(ramp_of(new, amounts=a).spectra)) for a in (unseen, curved))
    assert after.mean() < before.mean() / 3
    assert found.too_weak == (strength < 1)
    assert found.table[0] == 0 and found.table.max() <= 1 and (np.diff(found.table) >= 0).all()


def test_a_weak_ink_is_told_where_the_old_solid_was_never_measured():
    old, now = Bottle(0, "M"), ramp_of(Bottle(0, "M", 0.85))
    known = curve_between(ramp_of(old), now, NM, has_moved=True)
    guessed = curve_between(ramp_of(old, amounts=AMOUNTS[:-2]), now, NM, has_moved=True)
    assert guessed.too_weak and guessed.reach == pytest.approx(known.reach, abs=0.05)
    assert guessed.solid_difference == pytest.approx(known.solid_difference, rel=0.5)


def test_noise_in_a_dark_band_is_no_dirt_on_bare_paper():
    white = np.where(NM < 410, 0.02, 0.9)
    spectra = [white, white, white - 0.001, white + 0.001, 0.95 * white]
    patch = SimpleNamespace(device=(0.0, 0.0, 0.0), is_plain=True, window_mm=None)
    readings = [SimpleNamespace(wavelengths_nm=NM)]
    measured = [
        SimpleNamespace(patch=patch, reflectance=each, readings=readings) for each in spectra
    ]
    ramps = ramps_among(measured, DeviceSpace(("CMY_C", "CMY_M", "CMY_Y"), ("C", "M", "Y")))
    assert ramps.paper == pytest.approx(white)
