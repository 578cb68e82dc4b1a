"""One command, one reply: finding the MF45's rate, retries, and getting back in step."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from drivers.errors import LinkLost
from drivers.instruments import datacolor as dialect
from drivers.instruments.errors import InstrumentError
from drivers.instruments.replies import Damaged, Garbled, Silence
from drivers.instruments.wire import FLOW_CONTROL, Wire

TRIES = 6
RESYNC_TRIES = 3
PROBE_ROUNDS = 3  # together they outlast a command that a killed run left behind
ASK_FOR_CAPTURE = (
    "The MF45 driver is unverified, and yours may speak another protocol: please send us a "
    "listen-only capture of what it says (`doctor` with `--listen 60`), with the wire log."
)
_PROBE = replace(dialect.SYNC, timeout_s=0.5)
_MOST_STRAY_REPLIES = 16


class CommandRefused(InstrumentError):
    """The instrument refuses a command however often it is sent."""


class MF45Link:
    def __init__(self, wire: Wire, tell: Callable[[str, str], None]) -> None:
        self.was_switched_on = False  # the caller clears it
        self._wire = wire
        self._tell = tell
        self._in_step = True

    def find(self) -> None:
        """Leave the port at the instrument's rate, with nothing unread."""
        self._wire.switch_handshake_off()
        for baud in dialect.BAUD_RATES * PROBE_ROUNDS:
            # The first sync may only end half a command, and noise can look like its answer.
            if self._wire.set_baud(baud):
                self._syncs(_PROBE)
                if self._syncs(_PROBE) and self._syncs(_PROBE):
                    self._in_step = True
                    return
        raise LinkLost(
            "No MF45 answers on this port at any baud rate. Check that it is switched on, that "
            f"its cable is plugged in, and that this is its port. {ASK_FOR_CAPTURE}"
        )

    def ask(self, command: dialect.Command) -> dialect.Reply:
        asked = f"Asked to {command.purpose}, the instrument"
        refusals = 0
        for _ in range(TRIES):
            self._get_in_step()
            self._in_step = False  # and stays so if Ctrl-C comes before the reply
            self._send(command)
            try:
                reply = self._receive(command)
            except Silence:
                self._tell("timeout", f"{asked} gave no answer in {command.timeout_s:g} s.")
            except Garbled as failure:
                kind = "damaged-digit" if isinstance(failure, Damaged) else "garbled-reply"
                self._tell(kind, f"{asked} gave a bad answer: {failure}.")
            except dialect.Refused:
                refusals += 1
            else:
                self._in_step = True
                if refusals:
                    self._tell("damaged-digit", f"{asked} refused at first.")
                return reply
        if refusals == TRIES:
            raise CommandRefused(f"The instrument refuses to {command.purpose}. {ASK_FOR_CAPTURE}")
        raise LinkLost(
            f"Asked {TRIES} times to {command.purpose}, the instrument gave no usable answer. "
            f"Check the serial cable and adapter. {ASK_FOR_CAPTURE}"
        )

    def _get_in_step(self) -> None:
        """Clear the line of replies to earlier commands, as nothing ties a reply to its command."""
        if self._in_step:
            idle = FLOW_CONTROL + dialect.SWITCHED_ON
            if self._wire.has_input() and self._drain().translate(None, idle).strip():
                self._tell("garbled-reply", "The instrument sent something unasked.")
            return
        self._drain()
        if not any(self._syncs(dialect.SYNC) for _ in range(RESYNC_TRIES)):
            raise LinkLost("The instrument has stopped answering. Check its battery and its cable.")

    def _syncs(self, sync: dialect.Command) -> bool:
        self._send(sync)
        for _ in range(_MOST_STRAY_REPLIES):
            try:
                with suppress(Garbled):
                    self._receive(sync)
            except dialect.Refused:
                self._drain()
                return True
            except Silence:
                break
        return False

    def _send(self, command: dialect.Command) -> None:
        self._wire.write(command.line, command.timeout_s, command.reply_length)

    def _receive(self, command: dialect.Command) -> dialect.Reply:
        frame = self._wire.read_frame(dialect.split_reply, command.reply_length)
        self.was_switched_on |= frame.startswith(dialect.SWITCHED_ON)
        return dialect.read_reply(frame, command)

    def _drain(self) -> bytes:
        data = self._wire.drain()
        self.was_switched_on |= dialect.SWITCHED_ON in data
        return data
