"""A private CUPS scheduler with one raw queue, whose printer is a folder.

It listens on a Unix socket in its own folder and nowhere else. It has no backend but ours, so it
cannot discover devices, and its clients are kept from the system bus, where they would browse.
"""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from tests.outside import missing, program

_PROGRAM_FOLDERS = ("/usr/lib/cups", "/usr/libexec/cups")

_BACKEND = """#!/bin/sh
cd '{folder}' || exit 1
if [ -e fail ]; then exit "$(cat fail)"; fi
if [ -e say ]; then
    while message=$(cat say 2>/dev/null); do echo "INFO: $message" >&2; sleep 0.02; done
    echo "INFO: Sending data to printer." >&2
fi
if [ -e hold ]; then
    reason=$(cat hold)
    echo "STATE: +$reason" >&2
    while [ -e hold ]; do sleep 0.02; done
    echo "STATE: -$reason" >&2
fi
cat "$6" > arriving && mv arriving "printed/$1"
"""

_FILES = """
ServerRoot {folder}
ServerBin {folder}/bin
DataDir {folder}/data
DocumentRoot {folder}/data
RequestRoot {folder}/spool
TempDir {folder}/temp
CacheDir {folder}/cache
StateDir {folder}/state
ServerKeychain {folder}/state
AccessLog {folder}/access.log
ErrorLog {folder}/error.log
PageLog {folder}/page.log
Printcap {folder}/printcap
CreateSelfSignedCerts No
"""

_SETTINGS = """
Listen {folder}/socket
ServerName localhost
Browsing No
BrowseLocalProtocols none
DefaultShared No
WebInterface No
<Policy default>
<Limit All>
Order deny,allow
</Limit>
</Policy>
"""


class CupsServer:
    queue = "epson"
    address = f"cups:{queue}"

    def __init__(self, folder):
        self.folder = folder
        # Put these in the environment of whatever is to print here.
        self.environment = {
            "CUPS_SERVER": str(folder / "socket"),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",
        }

    @property
    def jobs(self):
        """The bytes of each job that reached the printer, in order."""
        paths = sorted((self.folder / "printed").iterdir(), key=lambda path: int(path.name))
        return [path.read_bytes() for path in paths]

    def run(self, name, *arguments):
        """Run a CUPS command, such as cupsdisable, against this scheduler."""
        environment = os.environ | self.environment | {"LC_ALL": "C"}
        return subprocess.check_output(
            [program(name), *arguments], env=environment, text=True, stderr=subprocess.STDOUT
        )

    def hold(self, reason):
        """Keep the next job waiting, with a printer-state-reason such as media-empty-error."""
        (self.folder / "hold").write_text(reason)

    def say(self, message):
        """Keep the next job waiting with a printer-state-message alone."""
        (self.folder / "said").write_text(message)
        (self.folder / "said").replace(self.folder / "say")

    def fail(self, exit_status):
        """Make the backend fail: 1 applies the queue's error policy, 5 cancels the job."""
        (self.folder / "fail").write_text(str(exit_status))

    def mend(self):
        for name in ("hold", "say", "fail"):
            (self.folder / name).unlink(missing_ok=True)


@contextmanager
def cups_server(settings=""):
    """`settings` are more lines for cupsd.conf."""
    cupsd = program("cupsd")
    # pytest's own folders can be too long for the path of a Unix socket.
    folder = Path(tempfile.mkdtemp(prefix="cups-"))
    server = CupsServer(folder)
    try:
        _furnish(folder, settings)
        command = [cupsd, "-f", "-c", folder / "cupsd.conf", "-s", folder / "cups-files.conf"]
        with subprocess.Popen(command, env=os.environ | server.environment) as scheduler:
            try:
                _wait_for(folder / "socket", scheduler)
                server.run("lpadmin", "-p", server.queue, "-E", "-v", "folder:/")
                yield server
            finally:
                server.mend()
                scheduler.terminate()
    finally:
        shutil.rmtree(folder)


def _furnish(folder, settings):
    for name in (
        "bin/backend",
        "bin/daemon",
        "data/mime",
        "data/banners",
        "spool",
        "temp",
        "printed",
    ):
        (folder / name).mkdir(parents=True)
    launchers = [Path(each, "daemon/cups-exec") for each in _PROGRAM_FOLDERS]
    if not (launcher := next(filter(Path.exists, launchers), None)):
        missing("CUPS's cups-exec is not in a known folder")
    (folder / "bin/daemon/cups-exec").symlink_to(launcher)
    backend = folder / "bin/backend/folder"
    backend.write_text(_BACKEND.format(folder=folder))
    backend.chmod(0o700)  # so that a scheduler run by root does not hand it to the user lp
    (folder / "data/mime/mime.types").write_text(
        "application/octet-stream\napplication/vnd.cups-raw\n"
    )
    (folder / "cups-files.conf").write_text(_FILES.format(folder=folder))
    (folder / "cupsd.conf").write_text(_SETTINGS.format(folder=folder) + settings)


def _wait_for(socket_path, scheduler):
    deadline = time.monotonic() + 30
    while not socket_path.exists():
        assert scheduler.poll() is None and time.monotonic() < deadline, "cupsd did not start"
        time.sleep(0.01)
