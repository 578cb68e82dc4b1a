"""Printers of many heads and fine modes, driven by the job writer alone."""

import tracemalloc
from contextlib import closing

import numpy as np
import pytest

from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.sim.drops import UNIT_DROP_PL, large_drop_pl
from devicelab.sim.lattice import Lattice
from devicelab.sim.physics.materials import COATED_PAPER, INKS, PAPERS
from devicelab.sim.physics.surface import InkOnPaper
from devicelab.sim.rig import SimulatedRig
from drivers.escp2.printers import printer_named, printer_names
from drivers.escp2.writer import encode_page
from drivers.halftone import halftoner
from drivers.modes import Mode
from drivers.pages import PAGES
from drivers.printer_status.query import query_status
from drivers.printer_status.requests import cleaning_job, nozzle_check_job
from tests.sim.bench import NM, difference, ink_levels, lab, new_rig, print_job, send

LETTER = PAGES["letter"]
R3000 = printer_named("r3000")
SIX_INK_MODELS = ("photo-1400", "l1800", "pro-5500")


def rig_of(folder, printer, **options):
    return new_rig(folder, printer=printer.name, **{"inks": printer.mode.channels, **options})


def patch(printer, amounts, mm=7, wide=1):
    """Amounts are by channel, in large dots a position."""
    mode = printer.mode
    rows, columns = round(mm / 25.4 * mode.dpi), round(wide * mm / 25.4 * mode.across_dpi)
    levels = np.array([65535 * amounts.get(name, 0) for name in mode.channels], np.uint16)
    screen = halftoner(
        printer.usual_halftone, columns, len(levels), full_scale=1, dot_volumes=printer.dot_volumes
    )
    return screen.dots(np.tile(levels, (rows, columns, 1)))


def print_centred(rig, printer, dots, **options):
    width, length = printer.size_dots(LETTER)
    left = (width - dots.shape[1]) // 2 - printer.left_margin_dots
    top = (length - len(dots)) // 2
    pieces = encode_page([dots], printer, LETTER, left_dots=left, top_dots=top, **options)
    return print_job(rig, b"".join(pieces))


def lightness(rig, printer, amounts, **options):
    tile = patch(printer, amounts, mm=3)
    return lab(rig.true_spectra([tile], mode=printer.mode.name, **options))[0, 0]


@pytest.mark.parametrize("name", ["r3000", pytest.param("pro-4900", marks=pytest.mark.long)])
def test_each_sheet_shows_the_truth_of_its_own_mode_in_the_right_place(tmp_path, name):
    rig, jobs = rig_of(tmp_path, described := printer_named(name)), {}
    for mode in described.modes:
        printer = described.in_mode(mode)
        solid = printer.paper_kind("matte").amounts.solid
        dots = patch(
            printer, {"LK": 0.2 * solid, "LC": 0.3 * solid, printer.mode.channels[-1]: 0.4 * solid}
        )
        jobs[mode] = print_centred(rig, printer, dots), rig.true_spectra([dots], mode=mode)
    rig = SimulatedRig(tmp_path)
    for job, truth in jobs.values():
        inside = rig.paper_spectra(job, [(-1.2, -1.2), (1.2, 1.2)])
        assert lab(truth)[0, 0] < 85 and difference(inside, truth).max() < 0.8
        assert lab(rig.paper_spectra(job, [(5.8, 0), (0, -5.8)]))[:, 0].min() > 94
        extent = rig.papers.extent_mm(rig.tray.find(job))
        assert extent == pytest.approx([-3.5, -3.5, 3.5, 3.5], abs=0.1)
        along = rig.papers.ink_along(rig.tray.find(job), np.zeros(24), -6).sum(axis=1)
        assert along[[0, 12, 23]] == pytest.approx([0, 0.9, 0], abs=0.05)


def test_inks_look_alike_in_six_heads_and_in_any_of_ten():
    inks, chance = [INKS[name] for name in ("LK", "C", "LM", "Y")], np.random.default_rng(0)
    drops = (chance.random((4, 120, 120)) < 0.15).astype(np.float32)

    def spectrum(count, heads):
        loaded, tile = [INKS["K"]] * count, np.zeros((count, 120, 120), np.float32)
        tile[heads] = drops
        for head, ink in zip(heads, inks, strict=True):
            loaded[head] = ink
        return InkOnPaper(loaded, COATED_PAPER, Mode(("",) * count, 720), 0).flat_spectrum(tile)

    tens = [spectrum(10, heads) for heads in ([0, 1, 2, 3], [2, 4, 7, 9], [5, 6, 8, 9])]
    assert difference(tens, spectrum(6, [0, 2, 3, 5])).max() < 0.5


def test_three_drop_sizes_print_ever_darker(tmp_path):
    rig, tile = rig_of(tmp_path, R3000), np.zeros((200, 400, 8), np.uint8)
    tile[::5, ::7, 0] = 1
    found = lab(rig.true_spectra((tile * code for code in range(4)), mode="2880x1440"))[:, 0]
    assert (np.diff(found) < -4).all()


@pytest.mark.parametrize("name", sorted(set(printer_names(twins=True)) - set(SIX_INK_MODELS)))
def test_coated_paper_bleeds_a_little_past_the_usual_matte_total(name):
    stains = COATED_PAPER.capacity + 0.5 / COATED_PAPER.bleed_mm
    for printer in map(printer_named(name).in_mode, printer_named(name).modes):
        load = large_drop_pl(printer) / UNIT_DROP_PL * Lattice.of(printer.mode).dots_a_site
        usual = printer.paper_kind("matte").amounts
        assert COATED_PAPER.capacity > load * usual.total > stains / 1.3
        assert 0.45 < load * usual.solid < 0.85


def test_each_black_is_at_home_on_its_own_paper_and_gloss_optimizer_is_clear(tmp_path):
    printer = printer_named("r2000")
    rig = rig_of(tmp_path, printer, paper_name="coated")
    (photo, matte, clear, bare), (glossy_photo, glossy_matte, glossy_clear, glossy_bare) = (
        [lightness(rig, printer, {ink: 0.8}, paper=paper) for ink in ("PK", "MK", "GO", "")]
        for paper in ("coated", "glossy")
    )
    assert matte < 14 and photo > matte + 8
    assert glossy_photo < 11 and glossy_matte > glossy_photo + 8
    assert 0 < bare - clear < 0.3 and 0 < glossy_bare - glossy_clear < 0.3


def test_a_black_switch_lasts_and_costs_ink_and_time_once(tmp_path):
    rig, dots = rig_of(tmp_path, R3000), patch(R3000, {"K": 1})

    def printed(black, mark):
        levels, start = ink_levels(rig), rig.clock.now()
        dots[0, :3, 1] = np.arange(3) < mark  # so that each job is another
        job = print_centred(rig, R3000, dots, black=black)
        return job, (levels - ink_levels(rig)).tolist(), rig.clock.now() - start

    jobs, used, seconds = zip(
        *map(printed, ("photo", "photo", None, "matte"), range(4)), strict=True
    )
    assert used[0][0] > used[3][0] > 5 and not any([*used[0][1:], *used[1], *used[2]])
    assert min(seconds[0], seconds[3]) > max(seconds[1:3]) + 60
    rig = SimulatedRig(tmp_path)
    *photo, matte = (lab(rig.paper_spectra(job, (0, 0)))[0, 0] for job in jobs)
    assert min(photo) > matte + 8
    assert lightness(rig, R3000, {"K": 1}) == pytest.approx(matte, abs=1)
    assert lightness(rig, R3000, {"K": 1}, black="photo") == pytest.approx(photo[0], abs=1)


@pytest.mark.parametrize("name", ["r2000", "r3000", "pro-4900", "xp-15000"])
def test_the_status_names_every_cartridge(tmp_path, name):
    rig = rig_of(tmp_path, printer := printer_named(name))
    with closing(rig.printer.open_channel()) as channel:
        status = query_status(
            channel,
            rig.clock,
            printer.mode.channels,
            device_id=channel.device_id(),
            port_status=None,
        )
    assert status.ink_percent == dict(zip(printer.mode.channels, ink_levels(rig), strict=True))


@pytest.mark.parametrize(("name", "mode"), [("r3000", "1440x720"), ("pro-4900", "720x1440")])
def test_a_clog_shows_in_a_fine_mode_and_in_the_nozzle_check_until_cleaned(tmp_path, name, mode):
    rig = rig_of(tmp_path, printer := printer_named(name).in_mode(mode))
    dots = np.full(
        (max(64, printer.nozzles * printer.pitch), 16, len(printer.mode.channels)), 3, np.uint8
    )

    def ink():
        """Of each head: in the job, and in the printer's own check."""
        print_centred(rig, printer, dots)
        send(rig.printer.open_channel(), nozzle_check_job(printer))
        for sheet, x in zip(rig.tray.sheets()[-2:], ([0], range(-106, 106, 4)), strict=True):
            top, _, bottom, _ = rig.papers.extent_mm(sheet)
            steps = round((bottom - top) / 0.45)
            yield sum(rig.papers.ink_along(sheet, np.full(steps, at), top).sum(axis=0) for at in x)

    rig.arm_faults(["clogged-nozzle"], occasion=1)
    clogged = list(ink())
    send(rig.printer.open_channel(), cleaning_job(printer))
    in_job, in_check = (
        np.flatnonzero(a < 0.999 * b).tolist() for a, b in zip(clogged, ink(), strict=True)
    )
    assert len(in_job) == 1 and in_job == in_check


def test_a_replay_answers_in_a_fine_mode(tmp_path):
    inks, printer = R3000.mode.channels, R3000.in_mode("1440x720")
    device, spectra = 0.4 * np.eye(8), np.outer(np.linspace(0.1, 0.8, 8), np.ones(len(NM)))
    chart = Measurements("chart", tuple("abcdefgh"), DeviceSpace.of_inks(inks), device, NM, spectra)
    rig, dots = rig_of(tmp_path, printer, replay=chart), patch(printer, {"LM": 0.4})
    assert rig.true_spectra([dots], mode="1440x720") == pytest.approx(spectra[[6]])
    job = print_centred(rig, printer, dots)
    assert rig.paper_spectra(job, (0.5, 0)) == pytest.approx(spectra[[6]])


@pytest.mark.long
def test_glossy_paper_beads_past_an_onset_that_rises_with_the_mode(tmp_path):
    rig, left = rig_of(tmp_path, R3000, paper="glossy"), np.arange(-24, 25, 4)
    assert rig_of(tmp_path / "coated", R3000).beading_onset() == np.inf

    def mottle_and_lightness(mode, load):
        """The load is a share of the onset of the coarsest mode, as a volume of ink."""
        printer = R3000.in_mode(mode)
        dots = load * rig.beading_onset() * large_drop_pl(R3000) / large_drop_pl(printer)
        each = dots / Lattice.of(printer.mode).dots_a_site / 4
        tile = patch(printer, dict.fromkeys(("LLK", "LC", "LM", "Y"), each), wide=8)
        job = print_centred(rig, printer, tile)
        here, beside = (rig.paper_spectra(job, [(x, y) for x in left]) for y in (-0.5, 0.5))
        truth = lab(rig.true_spectra([tile[:, :400]], mode=mode))[0, 0]
        assert lab(here)[:, 0].mean() == pytest.approx(truth, abs=1.5)
        return difference(here, beside).mean(), truth

    below, past, far = (mottle_and_lightness("720x720", load) for load in (0.95, 1.1, 1.35))
    finer = mottle_and_lightness("1440x720", 1.35)
    assert max(below[0], finer[0]) < 0.2 and 0.4 < past[0] < far[0] and 1 < far[0] < 3
    assert far[1] > finer[1] + 2
    finest = R3000.in_mode("2880x1440")
    assert (
        rig.beading_onset(mode="2880x1440") * 8 * large_drop_pl(finest)
        > UNIT_DROP_PL * PAPERS["glossy"].capacity
    )


@pytest.mark.long
def test_a_long_job_streams_through_the_printer(tmp_path):
    rig, printer = rig_of(tmp_path, R3000), R3000.in_mode("2880x1440")
    band = np.tile(patch(printer, {"LK": 0.02, "Y": 0.05}), (1, 5, 1))

    def peak_bytes(bands):
        pieces = list(encode_page([band] * bands, printer, LETTER))
        tracemalloc.start()
        with closing(rig.printer.open_channel()) as channel:
            for piece in pieces:
                send(channel, piece)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert rig.tray.sheets()[-1].whole
        return peak

    assert peak_bytes(36) < 1.3 * peak_bytes(8)
