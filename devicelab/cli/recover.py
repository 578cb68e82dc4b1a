"""The command that makes a lab work again after harm to its journal."""

from pathlib import Path

import click

from devicelab.cli.common import json_option, lab_argument, say, show, warn
from devicelab.core.advice import command
from devicelab.core.counting import counted


@click.command()
@lab_argument
@json_option
def recover(folder: Path, as_json: bool) -> None:
    """Give LAB a new journal, made of what is sound in one that is damaged, older or gone.

    The old journal, all its sound readings and the files that the new one does not know go to
    LAB/set-aside. Nothing is deleted.
    """
    from devicelab.history import recovery

    if (done := recovery.recover(folder)) is None:
        line = f"The journal of {folder} is sound and agrees with its files; nothing was changed."
        show({"recovered": False}, [line], as_json=as_json)
        return
    for text in done.warnings:
        warn(text)
    lines = [f"{folder} has a new journal, with {counted(done.readings_kept, 'reading')}."]
    if done.readings_file:
        lines.append(f"Wrote {counted(done.readings_saved, 'reading')} to {done.readings_file}.")
    files = f", with {counted(done.files_set_aside, 'file')} of its runs" * bool(
        done.files_set_aside
    )
    lines.append(f"What there was of the old journal is in {done.aside}{files}.")
    figures = {
        "recovered": True,
        "set_aside": str(done.aside),
        "readings": done.readings_kept,
        "readings_saved": done.readings_saved,
        "readings_file": done.readings_file and str(done.readings_file),
        "files_set_aside": done.files_set_aside,
        "warnings": done.warnings,
    }
    show(figures, lines, as_json=as_json)
    say(f"Next: {command('status', folder)}")
