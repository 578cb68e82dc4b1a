"""Labs, rig files and models as each release stored them, from `make.py`."""

import tarfile
from pathlib import Path

ARCHIVES = sorted(path.name.split(".")[0] for path in Path(__file__).parent.glob("formats-*.xz"))


def unpacked(name, folder):
    """The archive's lab. Its inks are K, O and C; that of formats-1 also has the paper `rag`."""
    with tarfile.open(Path(__file__).with_name(f"{name}.tar.xz")) as archive:
        for member in (each for each in archive if each.isfile()):
            (path := folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(archive.extractfile(member).read())
    return folder / "lab"
