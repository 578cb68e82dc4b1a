"""Making a lab, real or simulated, and opening one for a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.lab.folder import RIG_FILE, Lab, is_lab, new_lab
from devicelab.lab.papers import paper_named
from devicelab.lab.rig_file import check_first_rig, first_rig_text, read_rig
from devicelab.run.devices import Access, build_simulator
from devicelab.run.requests import Wish, draft_run

_DEFAULT_PRINTER = "photo-1200"
_DEFAULT_INSTRUMENT = "spectroscan"
_DEFAULT_INKS = ("K", "C", "M", "Y", "G", "O")
_ABSORBENT_PERCENT = 600  # a plan that asks for that paper needs all that it takes


def make_lab(
    folder: Path,
    *,
    simulated: bool,
    printer: str | None = None,
    instrument: str | None = None,
    inks: Sequence[str] | None = None,
    simulated_paper: str | None = None,
    wish: Wish | None = None,
) -> None:
    """Make a lab that suits the wish, or nothing. A rig file that is in the folder is kept."""
    rig_path, replay = folder / RIG_FILE, wish.replay if wish else None
    if wish:
        inks, simulated_paper = wish.new_plan().simulated_inks, wish.new_plan().simulated_paper
        inks = None if rig_path.exists() else inks
    paper = simulated_paper or "coated"
    if is_lab(folder) or (rig_path.exists() and (printer or instrument or inks)):
        what = "is a lab" if is_lab(folder) else "has a rig file"
        raise DevicelabError(f"{folder} {what} already. Edit {rig_path}, or name a new folder.")
    if printer and printer.lower().endswith(".toml"):
        printer = str(Path(printer).absolute())  # in the rig file it would count from the lab
    text = first_rig_text(
        printer=printer or _DEFAULT_PRINTER,
        instrument=instrument or _DEFAULT_INSTRUMENT,
        inks=replay.inks if replay else inks or _DEFAULT_INKS,
        total_limit_percent=_ABSORBENT_PERCENT if wish and paper == "absorbent" else None,
    )
    rig = read_rig(rig_path) if rig_path.exists() else check_first_rig(text, folder)
    if wish:
        paper_named(folder, rig, wish.paper)
        if wish.plan or wish.goal:  # the default suits any rig
            draft_run(folder, rig, wish, 1, np.random.default_rng(0))
    with new_lab(folder, text, simulated=simulated):
        if simulated:
            build_simulator(folder, rig, seed=(wish and wish.seed) or 0, replay=replay, paper=paper)


def lab_for(folder: Path, wish: Wish, access: Access, *, simulate: bool) -> Lab:
    """Open the lab, first making a simulated one if that is asked for and there is none."""
    if simulate and not is_lab(folder):
        access.check(folder, simulated=True)
        make_lab(folder, simulated=True, wish=wish)
    lab = Lab(folder)
    try:
        if not lab.journal.simulated and (simulate or wish.replay):
            raise DevicelabError(
                f"{folder} is a real lab, and stays one for life. To rehearse, copy its "
                f"{RIG_FILE} into a new folder and name that with --simulate."
            )
        access.check(folder, simulated=lab.journal.simulated)
    except DevicelabError:
        lab.journal.close()
        raise
    return lab
