"""Making a lab, real or simulated, and opening one for a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.history.papers import paper_named
from devicelab.lab.folder import RIG_FILE, Lab, is_lab, new_lab
from devicelab.rig.access import Access
from devicelab.rig.catalogue import printer_for
from devicelab.rig.rig_file import check_first_rig, first_rig_text, read_rig
from devicelab.rig.simulated import build_simulator
from devicelab.workflows.characterize.proposing import PlanOptions, proposal_for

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
    options: PlanOptions | None = None,
) -> None:
    """Make a lab that suits the plan, or nothing. A rig file that is in the folder is kept."""
    rig_path, replay = folder / RIG_FILE, options.replay if options else None
    if options:
        plan = options.new_plan()
        inks = None if rig_path.exists() else plan.simulated_inks
        simulated_paper = plan.simulated_paper
    paper = simulated_paper or "coated"
    if is_lab(folder) or (rig_path.exists() and (printer or instrument or inks)):
        what = "is a lab" if is_lab(folder) else "has a rig file"
        raise DevicelabError(f"{folder} {what} already. Edit {rig_path}, or name a new folder.")
    if inks and len(inks) == 1 and inks[0] in ("RGB", "CMY", "CMYK"):
        raise DevicelabError(
            f"{inks[0]} would be the name of one ink. A lab prints inks, and takes their names "
            "with commas between them, such as K,C,M,Y."
        )
    if printer and printer.lower().endswith(".toml"):
        printer = str(Path(printer).absolute())  # in the rig file it would count from the lab
    if replay:
        replay.check_fits(printer_for(printer or _DEFAULT_PRINTER).mode)
    text = first_rig_text(
        printer=printer or _DEFAULT_PRINTER,
        instrument=instrument or _DEFAULT_INSTRUMENT,
        inks=replay.inks if replay else inks or _DEFAULT_INKS,
        total_limit_percent=_ABSORBENT_PERCENT if options and paper == "absorbent" else None,
    )
    rig = read_rig(rig_path) if rig_path.exists() else check_first_rig(text, folder)
    if options:
        name = paper_named(folder, rig, options.paper)
        if options.plan or options.goal or replay:  # the default suits any rig
            proposal_for(rig, name, options).first_stage(np.random.default_rng(0))
    with new_lab(folder, text, simulated=simulated):
        if simulated:
            build_simulator(
                folder, rig, seed=(options and options.seed) or 0, replay=replay, paper=paper
            )


def lab_for(folder: Path, options: PlanOptions, access: Access, *, simulate: bool) -> Lab:
    """Open the lab, first making a simulated one if that is asked for and there is none."""
    if simulate and not is_lab(folder):
        access.check(folder, simulated=True)
        make_lab(folder, simulated=True, options=options)
    lab = Lab(folder)
    try:
        if not lab.journal.simulated and (simulate or options.replay):
            raise DevicelabError(
                f"{folder} is a real lab, and stays one for life. To rehearse, copy its "
                f"{RIG_FILE} into a new folder and name that with {option('simulate')}."
            )
        access.check(folder, simulated=lab.journal.simulated)
    except DevicelabError:
        lab.journal.close()
        raise
    return lab
