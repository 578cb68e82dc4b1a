"""The `read` command."""

import re
from itertools import count as counting
from pathlib import Path

import click

from devicelab.cli.common import PATH, instrument_at_option, json_option, lab_argument, say, show
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError, OperatorNeeded


def _grid_size(
    ctx: click.Context, option: click.Parameter, text: str | None
) -> tuple[int, int] | None:
    if text is None:
        return None
    size = re.fullmatch(r"([1-9]\d?)\s*[xX]\s*([1-9]\d?)", text.strip())
    if size is None:
        raise click.BadParameter("give columns and rows from 1 to 99, such as 6x4")
    return int(size[1]), int(size[2])


@click.command()
@lab_argument
@click.option("-o", "--output", type=PATH, help="A new file.  [default: one in LAB/spots]")
@click.option("--name", "names", metavar="TEXT", multiple=True, help="Read a sample of this name.")
@click.option("--count", metavar="N", type=click.IntRange(1), help="Read N numbered samples.")
@click.option(
    "--grid",
    metavar="COLUMNSxROWS",
    callback=_grid_size,
    help="Read a grid of samples on the table, from three aimed points.",
)
@instrument_at_option
@json_option
def read(
    folder: Path,
    output: Path | None,
    names: tuple[str, ...],
    count: int | None,
    grid: tuple[int, int] | None,
    instrument_at: str | None,
    as_json: bool,
) -> None:
    """Take spot readings with the instrument of LAB, until Ctrl-D or Ctrl-C.

    Each reading is in the journal and in the file as soon as it is taken.
    """
    from devicelab.cli.terminal import TerminalOperator, TerminalWatcher
    from devicelab.formats.files import check_writable, write_measurements
    from devicelab.lab.folder import Lab
    from devicelab.rig import samples
    from devicelab.rig.access import Access
    from devicelab.rig.rig_file import rig_of

    if sum(map(bool, (names, count, grid))) > 1:
        raise click.UsageError("Give only one of --name, --count and --grid.")
    if output:
        check_writable(output)
        if output.exists():
            raise DevicelabError(f"{output} exists, and may hold readings. Name a new file.")
    access = Access(TerminalOperator(reads_pipes=True), instrument_at=instrument_at)
    readings = []
    with (
        Lab(folder) as lab,
        lab.owned(),
        access.opened(lab, rig_of(lab), TerminalWatcher()) as station,
    ):
        if access.is_in_process(simulated=lab.journal.simulated):
            count = count or 1  # nobody would ever stop the simulated operator
        path = output or lab.unused_path("spots/spots-{:03}.txt")
        labels = names or map(str, range(1, count + 1) if count else counting(1))
        taken = samples.read_grid(station, *grid) if grid else samples.read_spots(station, labels)
        try:
            for reading in taken:
                readings.append(reading)
                write_measurements(samples.as_spot_measurements(station, readings), path)
                say("{}: L* {:.2f}, a* {:.2f}, b* {:.2f}".format(reading.spot.label, *reading.lab))
        except (KeyboardInterrupt, OperatorNeeded):
            if not readings or names or count or grid:
                raise
        finally:
            taken.close()
        figures = {
            "output": str(path),
            "simulated": lab.journal.simulated,
            "readings": [{"id": each.spot.label, "lab": each.lab.tolist()} for each in readings],
        }
    show(figures, [f"Wrote {counted(len(readings), 'reading')} to {path}."], as_json=as_json)
