"""Headless Chromium, driven over a pipe. It can resolve no host, and opens no port."""

import json
import os
import subprocess
from contextlib import contextmanager
from itertools import count

from tests.outside import program

_OPTIONS = (
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
)
_COMPLAINTS = ("Log.entryAdded", "Runtime.exceptionThrown", "Runtime.consoleAPICalled")


class Browser:
    def __init__(self, process):
        self._process, self._numbers, self._unread = process, count(1), b""
        self._session, self._events = {}, []
        tab = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", **tab, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self._call(f"{domain}.enable")

    def open(self, path):
        """What the page asked for besides itself, and all that its console showed."""
        self._events.clear()
        self._call("Page.navigate", url=path.as_uri())
        while not self._seen("Page.loadEventFired"):
            self._receive()
        self.value_of("new Promise(done => setTimeout(done, 50))")
        asked = [each["request"]["url"] for each in self._seen("Network.requestWillBeSent")]
        others = [url for url in asked if url != path.as_uri() and not url.startswith("data:")]
        return others, self._seen(*_COMPLAINTS)

    def resize(self, width_px):
        size = {"width": width_px, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self._call("Emulation.setDeviceMetricsOverride", **size)

    def download(self, name, folder):
        """Click the link that saves this file."""
        self._events.clear()
        self._call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(folder))
        self.value_of(f"document.querySelector('a[download=\"{name}\"]').click()")
        while all(each["state"] == "inProgress" for each in self._seen("Page.downloadProgress")):
            self._receive()
        return folder / name

    def value_of(self, script):
        answer = self._call(
            "Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def _seen(self, *methods):
        return [event["params"] for event in self._events if event["method"] in methods]

    def _call(self, method, **params):
        number = next(self._numbers)
        request = {"id": number, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != number:
            pass
        return message["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            more = self._process.stdout.read(1 << 16)
            assert more, "Chromium has ended"
            self._unread += more
        text, _, self._unread = self._unread.partition(b"\0")
        message = json.loads(text)
        if "method" in message:
            self._events.append(message)
        return message


@contextmanager
def chromium(profile):
    options = [*_OPTIONS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
    # It listens on descriptor 3, answers on 4, and ends when the pipe closes.
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null', "sh", program("chromium"), *options]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, bufsize=0
    ) as process:
        try:
            yield Browser(process)
        finally:
            process.terminate()
