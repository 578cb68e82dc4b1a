"""A private CUPS scheduler with one queue, raw or with a driver, whose printer is a folder.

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
cat "${{6:--}}" > arriving && mv arriving "printed/$1"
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
SetEnv DBUS_SYSTEM_BUS_ADDRESS unix:path={folder}/no-bus
"""

# A driver that takes RGB at 360 dpi, and passes the raster on as CUPS's own filters made it.
PPD = """*PPD-Adobe: "4.3"
*FormatVersion: "4.3"
*FileVersion: "1.0"
*LanguageVersion: English
*LanguageEncoding: ISOLatin1
*Manufacturer: "Test"
*ModelName: "Test Photo"
*NickName: "Test Photo"
*ColorDevice: True
*DefaultColorSpace: RGB
*cupsFilter: "application/vnd.cups-raster 0 -"
*OpenUI *PageSize/Size: PickOne
*DefaultPageSize: A4
*PageSize A4/A4: "<</PageSize[595 842]>>setpagedevice"
*PageSize Letter.Borderless/Borderless: "<</PageSize[612 792]>>setpagedevice"
*PageSize Letter/Letter: "<</PageSize[612 792]>>setpagedevice"
*PageSize Letter.Art/Art: "<</PageSize[612 792]>>setpagedevice"
*CloseUI: *PageSize
*DefaultImageableArea: A4
*ImageableArea A4: "18 36 577 806"
*ImageableArea Letter.Borderless: "0 0 612 792"
*ImageableArea Letter: "18 36 594 756"
*ImageableArea Letter.Art: "18 99 594 693"
*DefaultPaperDimension: A4
*PaperDimension A4: "595 842"
*PaperDimension Letter.Borderless: "612 792"
*PaperDimension Letter: "612 792"
*PaperDimension Letter.Art: "612 792"
*OpenUI *Resolution: PickOne
*DefaultResolution: 360dpi
*Resolution 360dpi: "<</HWResolution[360 360]/cupsBitsPerColor 8/cupsColorOrder 0>>setpagedevice"
*CloseUI: *Resolution
*OpenUI *ColorModel: PickOne
*DefaultColorModel: Gray
*ColorModel Gray: "<</cupsColorSpace 0>>setpagedevice"
*ColorModel RGB: "<</cupsColorSpace 1>>setpagedevice"
*CloseUI: *ColorModel
*OpenUI *MediaType: PickOne
*DefaultMediaType: Matte
*MediaType Matte: "<</MediaType(Matte)>>setpagedevice"
*MediaType Glossy: "<</MediaType(Glossy)>>setpagedevice"
*CloseUI: *MediaType
*OpenUI *StpColorCorrection: PickOne
*DefaultStpColorCorrection: Accurate
*StpColorCorrection Accurate: "<</OutputType(Accurate)>>setpagedevice"
*StpColorCorrection Uncorrected: "<</OutputType(Uncorrected)>>setpagedevice"
*CloseUI: *StpColorCorrection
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
            "HOME": str(folder),  # for a user's own options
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
def cups_server(settings="", *, with_driver=False):
    """`settings` are more lines for cupsd.conf."""
    cupsd = program("cupsd")
    # pytest's own folders can be too long for the path of a Unix socket.
    folder = Path(tempfile.mkdtemp(prefix="cups-"))
    server = CupsServer(folder)
    try:
        _furnish(folder, settings)
        driver = _add_filters(folder) if with_driver else ()
        command = [cupsd, "-f", "-c", folder / "cupsd.conf", "-s", folder / "cups-files.conf"]
        with subprocess.Popen(command, env=os.environ | server.environment) as scheduler:
            try:
                _wait_for(folder / "socket", scheduler)
                server.run("lpadmin", "-p", server.queue, "-E", "-v", "folder:/", *driver)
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


def _add_filters(folder):
    """Lend it the system's filters, and return lpadmin's options for a queue that uses them."""
    found = [
        Path(each, "filter")
        for each in _PROGRAM_FOLDERS
        if Path(each, "filter/gstoraster").exists()
    ]
    if not found:
        missing("cups-filters is not installed")
    (folder / "bin/filter").symlink_to(found[0])
    for rules in Path("/usr/share/cups/mime").iterdir():
        shutil.copy(rules, folder / "data/mime")
    folder.chmod(0o755)  # filters run as the user lp
    (folder / "temp").chmod(0o1777)
    (folder / "driver.ppd").write_text(PPD)
    return "-P", str(folder / "driver.ppd")


def _wait_for(socket_path, scheduler):
    deadline = time.monotonic() + 30
    while not socket_path.exists():
        assert scheduler.poll() is None and time.monotonic() < deadline, "cupsd did not start"
        time.sleep(0.01)
