"""Keep labs that a release left unfinished: `python -m tests.releases.make_stopped COMMAND NAME`.

COMMAND is that release's `devicelab`. NAME.tar.xz holds `killed`, whose run was killed in
mid-sheet, and `imported`, which has half of an exported target's readings.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from devicelab.formats.files import read_measurements, write_measurements
from tests.commands import SMALL
from tests.releases.make import pack

_PATCHES_BEFORE_THE_KILL = 20


def make(command, folder):
    def run(*words, status=0):
        done = subprocess.run(
            [command, *map(str, words)], cwd=folder, input=b"", stdout=subprocess.PIPE
        )
        assert done.returncode == status
        return done.stdout

    for lab in ("killed", "imported"):
        run("init", lab, "--simulate", "--inks", "K,C")  # few, as their dots take room

    patches = "SELECT count(*) FROM readings WHERE purpose = 'patch'"
    address = f"{(folder / 'killed/journal.sqlite').as_uri()}?mode=ro"
    with (
        subprocess.Popen([command, "characterize", "killed", *SMALL], cwd=folder) as process,
        closing(sqlite3.connect(address, uri=True)) as journal,
    ):
        while journal.execute(patches).fetchone()[0] < _PATCHES_BEFORE_THE_KILL:
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    (folder / "killed/jobs/sheet-001.prn").write_bytes(b"")
    (folder / "killed/logs/run-001-wire.txt").write_bytes(b"")

    run("target", "export", "imported", *SMALL[1:], "-o", "chart.tif")
    run("sim", "truth", "imported", "chart.ti2", "-o", "whole.ti3")
    whole = read_measurements(folder / "whole.ti3")
    write_measurements(whole.select(list(range(len(whole) // 2))), folder / "chart.ti3")
    run("target", "import", "imported", "chart.ti3", status=3)
    for path in folder.glob("chart.*"):
        path.unlink()

    for lab in ("killed", "imported"):  # from a copy, as looking would empty the log
        copy = shutil.copytree(folder / lab, folder / "copy")
        status = json.loads(run("status", copy, "--json"))
        counts = {key: status[key] for key in ("state", "patches_measured", "readings")}
        (folder / f"{lab}.json").write_text(json.dumps(counts))
        run("export", copy, "--all", "-o", f"{lab}.txt")
        shutil.rmtree(copy)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(sys.argv[1], Path(scratch))
        pack(Path(scratch), Path(__file__).with_name(f"{sys.argv[2]}.tar.xz"))
