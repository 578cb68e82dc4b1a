"""Operators other than the person at the keyboard."""

import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from devicelab.run.people import Call, Operator, Signal

_POLL_S = 0.2
_COMMAND_PATIENCE_S = 30


@dataclass(frozen=True, slots=True)
class Awaited:
    """With nobody at the keyboard, waits for a sign from the device instead of stopping."""

    keyboard: Operator

    def attend(self, call: Call, signal: Signal) -> bool:
        if self.keyboard.attend(call, signal):
            return True
        if signal is None:
            return False
        self.keyboard.alert(call)
        while not signal():
            time.sleep(_POLL_S)
        return True

    def answer(self, call: Call) -> bool | None:
        return self.keyboard.answer(call)

    def alert(self, call: Call) -> None:
        self.keyboard.alert(call)


def notify(command: Sequence[str], text: str, on_failure: Callable[[str], None]) -> None:
    """Run the owner's command with the text as its last argument. It can never stop a run."""
    if not command:
        return
    try:
        subprocess.run(
            [*command, f"devicelab: {text}"],  # the prefix keeps it from passing for an option
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            timeout=_COMMAND_PATIENCE_S,
            check=True,
        )
    except subprocess.CalledProcessError as error:
        on_failure(f"The operator's command {command[0]} ended with status {error.returncode}.")
    except subprocess.TimeoutExpired:
        on_failure(f"The operator's command {command[0]} took over {_COMMAND_PATIENCE_S} s.")
    except (OSError, ValueError) as error:
        on_failure(f"The operator's command {command[0]} cannot be run: {error}.")
