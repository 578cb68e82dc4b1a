"""A lab with a journal of format version 1, as the last devicelab to write that format left it.

It was made with `init lab --simulate --inks K,O,C`, a further `[papers.rag]` and `characterize lab
--plan quick`. To keep it small, its model, job, log, export, report and dots were removed.
"""

import tarfile
from pathlib import Path


def version_1_lab(folder: Path) -> Path:
    with tarfile.open(Path(__file__).with_name("version-1-lab.tar.xz")) as archive:
        for member in (each for each in archive if each.isfile()):
            (path := folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    return folder / "lab"
