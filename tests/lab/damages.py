"""Harming a journal in seeded ways, and judging what the commands then give."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from click.testing import CliRunner

from devicelab.cli.main import devicelab as command
from devicelab.core.measurements import Measurements
from devicelab.history.salvaged_readings import salvaged_readings
from devicelab.lab.salvage import salvage_of
from tests.commands import devicelab, exported, figures

PAGE_BYTES = 4096
KINDS = ("cut", "cut-pages", "bit", "bytes", "zeros", "head", "page-head", "page-copy", "shift")


def damaged(sound: bytes, kind: str, rng: np.random.Generator) -> bytes:
    image, pages = bytearray(sound), len(sound) // PAGE_BYTES
    at, length = int(rng.integers(len(sound))), int(2 ** rng.uniform(0, 13))
    page, other = (rng.integers(pages, size=2) * PAGE_BYTES).tolist()
    match kind:
        case "cut":
            del image[-int(len(sound) ** rng.uniform(0, 1)) :]
        case "cut-pages":
            del image[page:]
        case "bit":
            image[at] ^= 1 << int(rng.integers(8))
        case "bytes":
            image[at : at + length] = rng.bytes(length)
        case "zeros":
            image[at : at + length] = bytes(length)
        case "head":  # the file's header, or the schema that follows it
            image[rng.integers(rng.choice([108, PAGE_BYTES]))] = rng.integers(256)
        case "page-head":  # a page's kind, its count of rows and their places
            image[page + rng.integers(16)] ^= 1 << int(rng.integers(8))
        case "page-copy":
            image[page : page + PAGE_BYTES] = sound[other : other + PAGE_BYTES]
        case "shift":
            del image[at : at + length]
    return bytes(image)


@dataclass(frozen=True)
class Truth:
    """What the commands give for a lab before it is harmed."""

    lab: Path
    journal: bytes
    status: str
    export: bytes
    readings: Measurements

    @classmethod
    def of(cls, lab: Path) -> "Truth":
        readings, status = exported(lab, "--all"), devicelab("status", lab, "--json").stdout
        export = lab.with_name("exported.txt").read_bytes()
        return cls(lab, (lab / "journal.sqlite").read_bytes(), status, export, readings)

    def verdict_on(self, journal: bytes) -> str:
        """One of `true`, `refused`, `wrong` and `traceback`."""
        path, output = self.lab / "journal.sqlite", self.lab.with_name("exported.txt")
        path.write_bytes(journal)
        output.unlink(missing_ok=True)
        status, export = (
            CliRunner().invoke(command, list(map(str, words)))
            for words in (
                ("status", self.lab, "--json"),
                ("export", self.lab, "--all", "-o", output),
            )
        )
        assert path.read_bytes() == journal
        if not all(isinstance(each.exception, SystemExit | None) for each in (status, export)):
            return "traceback"
        if status.exit_code and export.exit_code and f"{path}" in status.stderr:
            return "wrong" if output.exists() else "refused"
        is_true = status.stdout == self.status and _body(output.read_bytes()) == _body(self.export)
        return "true" if is_true else "wrong"

    def salvaged(self) -> int:
        """How many readings are saved from the journal as it is now. Each must be true."""
        saved = salvaged_readings(self.lab, salvage_of(self.lab / "journal.sqlite"))
        if saved is not None:
            self.check(saved)
        return len(saved or ())

    def check(self, saved: Measurements) -> None:
        row_of = {name: row for row, name in enumerate(self.readings.ids)}
        true = self.readings.select([row_of[name] for name in saved.ids])
        assert np.allclose(saved.spectra, true.spectra, rtol=0, atol=1e-6)
        assert saved.device is None or np.allclose(saved.device, true.device, rtol=0, atol=1e-5)
        assert saved.columns["PATCH"] == true.columns["PATCH"]
        for flag, true_flag in zip(saved.columns["FLAG"], true.columns["FLAG"], strict=True):
            assert flag == true_flag or flag == "rejected" or "unchecked" in flag

    def recovered(self, scratch: Path) -> int:
        """How many readings a copy of the lab has after `recover`. It must open."""
        lab = shutil.copytree(self.lab, scratch / "copy", ignore=shutil.ignore_patterns("*.prn"))
        devicelab("recover", lab)
        count = figures("status", lab)["readings"]
        devicelab("versions", lab)
        shutil.rmtree(lab)
        return count


def _body(export: bytes) -> list[bytes]:
    return [line for line in export.splitlines() if not line.startswith(b"CREATED")]
