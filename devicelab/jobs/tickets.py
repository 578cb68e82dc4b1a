"""A job's ticket: a file beside it that names its printer and inks, which its bytes cannot."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from devicelab.core.files import atomic_write, sha256_of

FORMAT_VERSION = 1

_KEY = "devicelab_ticket"


@dataclass(frozen=True, slots=True)
class Ticket:
    printer: str  # as `printer_named` takes it
    inks: tuple[str, ...]  # in head order


def write_ticket(job: Path, ticket: Ticket) -> None:
    if not job.is_file():  # a pipe or a device cannot be read back
        return
    record = {_KEY: FORMAT_VERSION, "job_sha256": sha256_of(job), **asdict(ticket)}
    with atomic_write(_beside(job)) as file:
        file.write(json.dumps(record).encode() + b"\n")


def ticket_of(job: Path) -> Ticket | None:
    """Return the job's ticket, or None unless there is a sound one for these very bytes.

    A job is whole without it.
    """
    with suppress(OSError, ValueError, TypeError, KeyError):
        record = json.loads(_beside(job).read_bytes())
        if (
            record[_KEY] == FORMAT_VERSION
            and job.is_file()
            and record["job_sha256"] == sha256_of(job)
        ):
            return Ticket(str(record["printer"]), tuple(map(str, record["inks"])))
    return None


def _beside(job: Path) -> Path:
    return job.with_name(f"{job.name}.ticket")
