"""Real `devicelab sim serve` processes, and a host that talks to one without our own drivers."""

import hashlib
import json
import select
import socket
import subprocess
import sys
from contextlib import contextmanager

import serial

from devicelab.sim.rig import SimulatedRig
from tests.outside import missing
from tests.sim.bench import PAGE, Bench

PATIENCE_S = 90
DEVICELAB = [sys.executable, "-c", "from devicelab.cli.main import main; main()"]


class Served(Bench):
    """`rig` is for peeking, and for the operator's hands."""

    def __init__(self, process, folder):
        assert select.select([process.stdout], [], [], PATIENCE_S)[0], "the server is silent"
        addresses = json.loads(process.stdout.readline())
        self.printer, self.instrument = addresses["printer"], addresses["instrument"]
        self.process, self.rig, self.page = process, SimulatedRig(folder / "sim"), PAGE

    @contextmanager
    def connected(self):
        with serial.Serial(self.instrument, timeout=PATIENCE_S) as self.port:
            yield

    def ask(self, request):
        self.port.write(f";{request}\r\n".encode())
        return self.port.read_until(b"\r\n")[1:-2].decode()

    def send(self, job):
        host, port = self.printer.removeprefix("socket://").split(":")
        assert host == "127.0.0.1"
        with socket.create_connection((host, int(port)), PATIENCE_S) as link:
            link.sendall(job)
            link.shutdown(socket.SHUT_WR)
            self.heard = b"".join(iter(lambda: link.recv(4096), b""))
        return hashlib.sha256(job).hexdigest()


@contextmanager
def serving(folder, *options):
    if sys.platform == "win32":
        missing("pseudo-terminals need Linux or macOS")
    command = [*DEVICELAB, "sim", "serve", folder, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            yield Served(process, folder)
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE_S)
            finally:
                process.kill()
    assert process.returncode == 0
