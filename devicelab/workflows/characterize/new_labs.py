"""Making a lab, real or simulated, and opening one for a run."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.history.papers import paper_named
from devicelab.lab.folder import RIG_FILE, Lab, is_lab, new_lab
from devicelab.rig.access import Access
from devicelab.rig.adopting import MeasuredChart
from devicelab.rig.catalogue import EXTERNAL, PRINTERS, printer_for
from devicelab.rig.printer import SheetPrinter
from devicelab.rig.recipes import settings_of
from devicelab.rig.replay import ReplayFile
from devicelab.rig.rig_file import check_first_rig, first_rig_text, read_rig
from devicelab.rig.sections import RGB, Rig
from devicelab.rig.simulated import build_simulator
from devicelab.workflows.characterize.proposing import PlanOptions, proposal_for
from drivers.errors import DeviceError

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
    replay: ReplayFile | None = None,
    chart: MeasuredChart | None = None,
    options: PlanOptions | None = None,
) -> None:
    """Make a lab that suits the plan or the chart, or nothing. A rig file in the folder is kept."""
    rig_path, replay = folder / RIG_FILE, options.replay if options else replay
    if options:
        plan = options.new_plan()
        inks = None if rig_path.exists() else plan.simulated_inks
        simulated_paper = plan.simulated_paper
    paper = simulated_paper or "coated"
    if is_lab(folder) or (rig_path.exists() and (printer or instrument or inks)):
        what = "is a lab" if is_lab(folder) else "has a rig file"
        raise DevicelabError(f"{folder} {what} already. Edit {rig_path}, or name a new folder.")
    printer = printer or (EXTERNAL if chart else _DEFAULT_PRINTER)
    instrument = instrument or (EXTERNAL if chart else _DEFAULT_INSTRUMENT)
    if printer.lower().endswith(".toml"):
        printer = str(Path(printer).absolute())  # in the rig file it would count from the lab
    file = replay.measurements if replay else chart.patches if chart else None
    total = _ABSORBENT_PERCENT if options and paper == "absorbent" else None
    text = first_rig_text(
        printer=printer,
        instrument=instrument,
        inks=_inks_for(printer.strip().lower(), inks, file, is_replayed=bool(replay)),
        total_limit_percent=_total_percent(chart.patches) if chart else total,
        measured_as=file.conditions if file else None,
    )
    if replay and not rig_path.exists():
        with suppress(DeviceError):  # an unknown printer is reported with the rest of the rig
            if (named := printer_for(printer)).takes_inks:
                replay.check_fits(named.mode)
    rig = read_rig(rig_path) if rig_path.exists() else check_first_rig(text, folder)
    if chart:
        chart.check_suits(rig, lambda warning: None)
    if replay:
        replay.overrule(settings_of(rig, next(iter(rig.papers))))
    if options:
        name = paper_named(folder, rig, options.paper)
        # The default alone suits any rig.
        if options.plan or options.goal or options.max_patches or replay:
            proposal_for(rig, name, options).first_stage(np.random.default_rng(0))
    with new_lab(folder, text, simulated=simulated):
        if simulated:
            build_simulator(
                folder, rig, seed=(options and options.seed) or 0, replay=replay, paper=paper
            )


def _inks_for(
    printer: str, named: Sequence[str] | None, file: Measurements | None, *, is_replayed: bool
) -> Sequence[str]:
    """Return a new rig's inks: a replayed file's, or those named, or a chart's, or the usual."""
    adapter = PRINTERS.get(printer, SheetPrinter)
    if file and file.space and (is_replayed or not named):
        if file.space.is_rgb and adapter.takes_rgb:
            return [RGB]
        return [str(head) for head in file.space.names or range(1, len(file.space) + 1)]
    if named and len(named) == 1 and named[0] in ("CMY", "CMYK"):
        if printer == EXTERNAL:
            return list(named[0])
        raise DevicelabError(
            f"{named[0]} would be the name of one ink. A lab prints inks, and takes their names "
            "with commas between them, such as K,C,M,Y."
        )
    if named or not adapter.takes_inks:
        return named or [RGB]
    with suppress(DeviceError):  # an unknown printer is reported with the rest of the rig
        return printer_for(printer).usual_inks or _DEFAULT_INKS
    return _DEFAULT_INKS


def misplaced_inks_text(rig: Rig) -> str | None:
    """Return a warning if the rig file has one of the maker's inks in another ink's head."""
    usual = printer_for(rig.printer.model).usual_inks or ()
    moved = [
        f"{ink} in the head for {own}"
        for ink, own in zip(rig.printer.inks, usual, strict=False)
        if ink != own and ink in usual
    ]
    if not moved:
        return None
    return (
        f"The inks go by head, so this lab has {', '.join(moved)}. If the printer has its maker's "
        f"inks, make `inks` in the rig file {json.dumps(usual)}, and list those that you do not "
        "want under `left_out`."
    )


def _total_percent(chart: Measurements) -> int:
    """Return the most ink that a chart has shown its paper to take."""
    assert chart.device is not None
    total = chart.limits.total or chart.device.sum(axis=1).max()
    return int(np.clip(np.ceil(round(100 * total, 3)), 50, _ABSORBENT_PERCENT))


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
