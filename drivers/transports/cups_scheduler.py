"""The CUPS scheduler: commands go through its programs, and questions through IPP.

lpstat is no use for the questions: it shows a job that was aborted just like one that was printed.
"""

import os
import re
import shlex
import socket
import subprocess
from collections.abc import Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from typing import IO
from urllib.parse import quote

from drivers.errors import DeviceError, LinkLost
from drivers.transports import ipp

_PROGRAM_TIMEOUT_S = 300.0  # lp may have a large job to upload
_QUESTION_TIMEOUT_S = 10.0
_MOST_REPLY_BYTES = 65536
_MOST_PPD_BYTES = 20_000_000
_QUEUE_STOPPED = 5
_QUEUE_ATTRIBUTES = (
    "printer-state",
    "printer-state-reasons",
    "printer-state-message",
    "printer-is-accepting-jobs",
)


@dataclass(frozen=True, slots=True)
class QueueState:
    enabled: bool
    accepting: bool
    reasons: tuple[str, ...]  # IPP keywords, such as media-empty-error
    message: str


class Scheduler:
    def __init__(self) -> None:
        # The programs know where it is, from CUPS_SERVER or client.conf.
        self._place = _run("lpstat", "-H").strip()

    def queue_state(self, queue: str) -> QueueState | None:
        """Return the queue's state, or None if there is no such queue."""
        uri = f"ipp://localhost/printers/{quote(queue)}"
        found = self._ask(ipp.GET_PRINTER_ATTRIBUTES, "printer-uri", uri, *_QUEUE_ATTRIBUTES)
        if found is None:
            return None
        state, reasons, message, accepting = (found.get(name, []) for name in _QUEUE_ATTRIBUTES)
        return QueueState(
            enabled=_QUEUE_STOPPED not in state,
            accepting=all(accepting),
            reasons=tuple(map(str, reasons)),
            message="".join(filter(str.isprintable, " ".join(map(str, message)))),
        )

    def job_state(self, job: int) -> int | None:
        """Return IPP's job-state, or None if CUPS has forgotten the job."""
        uri = f"ipp://localhost/jobs/{job}"
        found = self._ask(ipp.GET_JOB_ATTRIBUTES, "job-uri", uri, "job-state") or {}
        return next((each for each in found.get("job-state", []) if isinstance(each, int)), None)

    def ppd(self, queue: str) -> str | None:
        """Return the queue's PPD file, or None if it has none."""
        try:
            found = self._request("GET", f"/printers/{quote(queue)}.ppd", None, _MOST_PPD_BYTES)
        except (OSError, HTTPException) as error:
            raise self._silence(error) from error
        return found.decode("latin-1") or None

    def defaults(self, queue: str) -> dict[str, str]:
        """Return the options that lp would add to a job: the queue's, and this user's."""
        listed = _run("lpoptions", "-p", queue)
        pairs = re.findall(r"""([^\s=]+)(?:=((?:'[^']*'|\\.|\S)*))?""", listed)
        return {name: value.strip("'") for name, value in pairs}

    def submit(self, queue: str, title: str, job: IO[bytes], given: Mapping[str, str]) -> int:
        """Submit the job and return its number.

        It gets one copy and no banner, whatever the queue's or the user's defaults.
        """
        options = ["-n", "1", "-o", "job-sheets=none"]
        for name, value in given.items():
            options += ["-o", f"{name}={shlex.quote(value)}"]
        receipt = _run("lp", "-d", queue, "-t", title, *options, stdin=job)
        if not (number := re.search(r"-(\d+) \(", receipt)):
            raise DeviceError(
                f"lp took {title} but gave no job number ({receipt.strip()!r}). "
                f"See with `lpstat -o {queue}` whether it is printing."
            )
        return int(number[1])

    def cancel(self, queue: str, job: int) -> None:
        with suppress(DeviceError):  # it may have just finished; the first error matters more
            _run("cancel", f"{queue}-{job}")

    def _ask(self, operation: int, target: str, uri: str, *wanted: str) -> ipp.Attributes | None:
        try:
            request = ipp.request(operation, target, uri, wanted)
            reply = self._request("POST", "/", request, _MOST_REPLY_BYTES)
            status, attributes = ipp.parse_response(reply)
        except (OSError, HTTPException, ValueError) as error:
            raise self._silence(error) from error
        if status == ipp.NOT_FOUND:
            return None
        if status >= ipp.FIRST_FAILURE:
            raise self._refusal(f"IPP status {status:#06x}")
        return attributes

    def _silence(self, error: Exception) -> LinkLost:
        return LinkLost(
            f"CUPS does not answer at {self._place} ({error}). Start it with "
            "`sudo systemctl start cups`, or correct CUPS_SERVER."
        )

    def _request(self, method: str, path: str, body: bytes | None, most_bytes: int) -> bytes:
        """Return the reply's body. That of a file which does not exist is empty."""
        local = self._place.startswith("/")
        host = "localhost" if local else self._place
        with closing(HTTPConnection(host, timeout=_QUESTION_TIMEOUT_S)) as connection:
            if local:
                connection.sock = socket.socket(socket.AF_UNIX)
                connection.sock.settimeout(_QUESTION_TIMEOUT_S)
                connection.sock.connect(self._place)
            connection.request(method, path, body, {"Content-Type": "application/ipp"})
            with connection.getresponse() as response:
                if method == "GET" and response.status == 404:
                    return b""
                if response.status != 200:
                    raise self._refusal(f"HTTP status {response.status}")
                return response.read(most_bytes)

    def _refusal(self, reason: str) -> DeviceError:
        return DeviceError(
            f"CUPS at {self._place} will not say how its jobs are doing ({reason}). Use a queue "
            "on this computer, or a server that asks for neither a password nor encryption."
        )


def _run(*command: str, stdin: IO[bytes] | int = subprocess.DEVNULL) -> str:
    try:
        done = subprocess.run(
            command,
            stdin=stdin,
            capture_output=True,
            env=os.environ | {"LC_ALL": "C"},
            text=True,
            errors="replace",
            timeout=_PROGRAM_TIMEOUT_S,
        )
    except OSError as error:
        raise DeviceError(
            f"Printing through CUPS needs its program {command[0]} ({error.strerror}). Install it "
            "(Debian and Ubuntu: `sudo apt install cups-client`), or use another address."
        ) from error
    except subprocess.TimeoutExpired as error:
        raise LinkLost(f"CUPS does not answer {command[0]}. Restart CUPS.") from error
    if done.returncode:
        raise DeviceError(
            f"CUPS refused: {done.stderr.strip().rstrip('.')}. `lpstat -t` shows its queues."
        )
    return done.stdout
