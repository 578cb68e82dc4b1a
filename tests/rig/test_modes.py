"""A paper's mode, its black, and inks that are left out or held."""

import numpy as np
import pytest
import tifffile

from devicelab.lab.folder import Lab
from devicelab.rig.catalogue import layout_of, printer_of
from devicelab.rig.printer import Raster
from devicelab.rig.recipes import settings_of
from devicelab.rig.rig_file import rig_of
from drivers.escp2.printers import printer_named, printer_names
from drivers.escp2.reader import JobReader
from drivers.escp2.reader import Raster as Dots
from drivers.pages import PAGES
from targets.layout import CELL_MM
from targets.lettering import TOP_STRIP_MM
from tests.commands import devicelab, edit_rig, figures, refusal


def new_lab(folder, printer, *papers):
    devicelab("init", folder, "--printer", printer)
    edit_rig(folder, 'address = ""', f'address = "{folder / "out"}"')
    (folder / "out").mkdir()
    with (folder / "rig.toml").open("a") as rig:
        rig.writelines(papers)
    return folder


def settings_in(folder, paper="default"):
    with Lab(folder) as lab:
        return settings_of(rig := rig_of(lab), paper), rig


def read(job, printer):
    """The job's mode, the black that it switches to, and the dots of each head."""
    reader, counts = JobReader(printer_named(printer)), {}
    for event in reader.events(job.read_bytes()):
        if isinstance(event, Dots):
            counts[event.head] = counts.get(event.head, 0) + np.count_nonzero(event.codes)
    channels = reader.printer.mode.channels
    return reader.printer.mode.name, reader.black, {channels[h]: n for h, n in counts.items() if n}


def black_square(folder, paper):
    settings, rig = settings_in(folder, paper)
    band = np.zeros((72, 72, len(settings.space)), np.uint16)
    band[..., settings.space.labels.index("K")] = 65535
    raster = Raster([band], (72, 72), 720, PAGES["letter"], (720, 720))
    printer_of(settings.recipe, rig).render(raster, settings, job := folder / "square.prn")
    return read(job, rig.printer.model)


GLOSS = '[papers.gloss]\nkind = "photo"\n'


def test_a_new_labs_mode_suits_the_paper_and_an_older_lab_keeps_its_own(tmp_path):
    lab = new_lab(tmp_path, "photo-1400", GLOSS)
    assert [black_square(lab, name)[0] for name in ("default", "gloss")] == ["720x720", "1440x720"]
    edit_rig(lab, "format_version = 3", "format_version = 2")
    assert black_square(lab, "gloss")[0] == "720x720"


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('mode = "auto"', 'mode = "2880x1440"', "2880x1440"),
        ('black = "auto"', 'black = "photo"', "black"),
        ("held_percent = {}", "held_percent = { O = 20 }", "left_out"),
        ("left_out = []", 'left_out = ["GO"]', "left_out"),
        ('"K", "C"', '"K", "K"', "inks"),
    ],
)
def test_what_the_printer_lacks_is_refused_by_name(tmp_path, old, new, named):
    edit_rig(lab := new_lab(tmp_path, "photo-1200"), old, new)
    assert named in refusal("characterize", lab, "--dry-run")


def test_each_paper_uses_its_own_black_head_and_holds_its_own_gloss(tmp_path):
    lab = new_lab(tmp_path, "r2000", GLOSS, "held_percent = { go = 30 }\n")
    assert settings_in(lab)[0].space.labels == ("K", "C", "M", "Y", "R", "O")
    assert black_square(lab, "default")[2].keys() == {"MK"}
    assert black_square(lab, "gloss")[2].keys() == {"PK", "GO"}


def test_black_is_switched_only_on_request_and_the_wrong_one_never_prints(tmp_path):
    lab = new_lab(tmp_path, "r3000", GLOSS)
    edit_rig(lab, 'mode = "auto"', 'mode = "720x720"')
    assert black_square(lab, "gloss")[1] is None
    devicelab("switch-black", lab, "--paper", "gloss")
    [job] = (lab / "out").iterdir()
    assert read(job, "r3000")[1] == figures("status", lab)["black"] == "photo"
    found = figures("doctor", lab, status=None)["findings"]
    assert ["default" in each["text"] for each in found if each["check"] == "black"] == [True]
    stopped = devicelab("characterize", lab, "--plan", "quick", "--paper", "default", status=3)
    assert "switch-black" in stopped.stderr and len([*(lab / "out").iterdir()]) == 1
    with Lab(lab) as opened:
        assert not opened.journal.runs()


def test_a_printer_that_no_job_can_switch_is_told_by_hand(tmp_path):
    lab = new_lab(tmp_path / "p800", "p800")
    assert "--done" in refusal("switch-black", lab)
    devicelab("switch-black", lab, "--done")
    assert not [*(lab / "out").iterdir()]
    refusal("switch-black", new_lab(tmp_path / "old", "photo-1200"))


@pytest.mark.parametrize("printer", printer_names())
def test_a_full_cut_sheet_lies_within_every_printers_reach(tmp_path, printer):
    papers = [
        f'[papers.{size}{mode}]\nsize = "{size}"\nmode = "{mode}"\n'
        for size in ("letter", "a4")
        for mode in printer_named(printer).modes
    ]
    with Lab(new_lab(tmp_path, printer, *papers)) as lab:
        rig = rig_of(lab)
    for paper in rig.papers:
        settings = settings_of(rig, paper)
        area = printer_of(settings.recipe, rig).print_area(PAGES[settings.page])
        grid, dots_per_mm = layout_of(settings)._largest, area.dpi / 25.4
        centre = np.array(area.page.size_dots(area.dpi)) / 2
        half = np.array([grid.columns, grid.rows]) * CELL_MM / 2 * dots_per_mm
        top = centre[1] - half[1] - TOP_STRIP_MM * dots_per_mm
        assert area.columns.start <= centre[0] - half[0] < centre[0] + half[0] <= area.columns.stop
        assert area.rows.start <= top < centre[1] + half[1] <= area.rows.stop


def test_a_black_or_a_gloss_that_no_model_names_is_refused_with_the_way_to_say_it(tmp_path):
    lab = new_lab(tmp_path, "r2000")
    assert "--paper" in refusal("purge", lab, "PK")
    assert "--changed-paper" in refusal("declare", lab, "--changed-ink", "GO")


def test_init_warns_if_the_makers_inks_are_named_for_other_heads(tmp_path):
    def warned(name, printer, inks):
        made = devicelab("init", tmp_path / name, "--printer", printer, "--inks", inks)
        return "left_out" in made.stderr

    assert warned("a", "r3000", "K,C,M,Y")
    assert not warned("b", "r3000", "K,LK,LLK,C,G,M,O,Y") and not warned("c", "photo-1200", "C,M")


def test_a_gloss_in_the_model_is_refused_before_a_sheet_is_spent(tmp_path):
    edit_rig(lab := new_lab(tmp_path, "r2000"), 'left_out = ["GO"]', "left_out = []")
    assert "left_out" in refusal("characterize", lab, "--dry-run")
    edit_rig(lab, '"GO"]', '"B"]')
    assert "B" in settings_in(lab)[0].space.labels


def test_a_new_labs_halftone_follows_its_mode_and_a_lacking_dot_size_is_refused(tmp_path):
    edit_rig(old := new_lab(tmp_path / "old", "photo-1400"), 'kind = "matte"', 'kind = "photo"')
    assert settings_in(old)[0].recipe.halftone == "multilevel"
    edit_rig(lab := new_lab(tmp_path / "wide", "p800"), 'mode = "auto"', 'mode = "2880x1440"')
    assert settings_in(lab)[0].recipe.halftone == "floyd"
    edit_rig(lab, 'halftone = "auto"', 'halftone = "multilevel"')
    assert "halftone" in refusal("characterize", lab, "--dry-run")


@pytest.mark.long
def test_a_dry_run_and_a_job_for_later_tell_of_a_switch_that_is_due(tmp_path):
    lab = new_lab(tmp_path / "lab", "r3000", GLOSS)
    devicelab("switch-black", lab, "--paper", "gloss", "--done")
    inks = tmp_path / "inks.tif"
    tifffile.imwrite(inks, np.ones((9, 9, 8), np.uint8), planarconfig="contig", resolution=(90, 90))
    for paper, is_due in (("default", True), ("gloss", False)):
        plan = devicelab("characterize", lab, "--plan", "quick", "--paper", paper, "--dry-run")
        job = devicelab("print", lab, inks, "--paper", paper, "-o", tmp_path / "job.prn")
        assert ("switch-black" in plan.stdout) == ("switch-black" in job.stderr) == is_due
