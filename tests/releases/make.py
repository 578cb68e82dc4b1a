"""Keep what this release stores: `python -m tests.releases.make NAME` writes NAME.tar.xz here.

Run it when a stored format changes, and never replace an archive. Each holds a simulated lab with
its rig file, two models, and what this release read from them. The lab's jobs, logs, reports,
dots and own models are left out to keep it small.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import devicelab as library
from tests.commands import devicelab, exported, figures

QUERY = np.array([[0, 0, 0], [0.2, 0.7, 0.1], [0.9, 0.3, 0.5]])


def contents(folder):
    """What must be read from an archive for good."""
    lab, status = folder / "lab", figures("status", folder / "lab")
    current, everything = exported(lab), exported(lab, "--all")
    models = sorted(folder.glob("*.model"))
    return {
        "counts": [status[key] for key in ("sheets_printed", "patches_measured", "readings")],
        "state": status["state"],
        "current_ids": list(current.ids),
        "versions": [each["patches"] for each in figures("versions", lab)["versions"]],
        "numbers": [
            status["verification"]["mean"],
            *everything.device.mean(axis=0),
            *everything.spectra.mean(axis=0),
            *np.ravel([library.load_model(path).predict(QUERY).lab for path in models]),
        ],
    }


def make(folder):
    lab = folder / "lab"
    devicelab("init", lab, "--simulate", "--inks", "K,O,C")
    devicelab("characterize", lab, "--plan", "quick")
    devicelab("check", lab)
    devicelab("sim", "change-ink", lab, "O")
    devicelab("rerun", lab, "--changed-ink", "O")
    devicelab("linearize", lab)
    chart = library.read_measurements(lab / "exports" / "run-001.txt")
    for name in ("gp", "ynsn"):
        library.fit(chart[:30], name).save(folder / f"{name}.model")
    for part in ("jobs", "logs", "reports", "exports", "models"):
        shutil.rmtree(lab / part)
    for path in [*lab.glob("sim/sheets/*.dots"), lab / "report.html"]:
        path.unlink()
    (folder / "contents.json").write_text(json.dumps(contents(folder)))
    (folder / "exported.txt").unlink()


def pack(folder, path):
    with tarfile.open(path, "x:xz") as archive:
        for file in sorted(each for each in folder.rglob("*") if each.is_file()):
            member = tarfile.TarInfo(file.relative_to(folder).as_posix())
            member.size = file.stat().st_size
            with file.open("rb") as content:
                archive.addfile(member, content)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch))
        pack(Path(scratch), Path(__file__).with_name(f"{sys.argv[1]}.tar.xz"))
