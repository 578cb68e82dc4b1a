"""The person at the keyboard: progress bars for them, and questions to them."""

import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from devicelab.rig.operator import Call, Signal, Task

_POLL_S = 0.1


class TerminalWatcher:
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)

    def say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def warn(self, text: str) -> None:
        self._console.print(f"Warning: {text}", style="yellow", soft_wrap=True)

    @contextmanager
    def bar(self, title: str, total: float) -> Iterator[Callable[[float], None]]:
        if not self._console.is_terminal:
            self.say(f"{title}.")
            yield lambda done: None
            return
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(elapsed_when_finished=True),
        )
        # Long enough to span a few calibrations, which would make the time left jump.
        with Progress(*columns, console=self._console, speed_estimate_period=600) as progress:
            task = progress.add_task(title, total=total, start=False)

            def show(done: float) -> None:
                if progress.tasks[0].started:
                    progress.update(task, completed=done)
                else:  # what was done before a restart says nothing about the speed
                    progress.reset(task, completed=int(done))

            yield show


@dataclass(frozen=True, slots=True)
class TerminalOperator:
    reads_pipes: bool = False  # whether a line from a pipe counts as a press of Enter

    def attend(self, call: Call, signal: Signal) -> bool:
        if not _has_keyboard():
            return self.reads_pipes and bool(sys.stdin and sys.stdin.readline())
        _discard_typing()
        bell = "" if call.task is Task.PLACE else "\a"
        keys = "Enter, here or on the instrument" if signal else "Enter"
        click.echo(f"{bell}{call.text}  [{keys}]", err=True)
        while not (signal and signal()):
            if select.select([sys.stdin], [], [], _POLL_S)[0]:
                return bool(sys.stdin.readline())
        return True

    def alert(self, call: Call) -> None:
        click.echo(f"{chr(7) * _has_keyboard()}{call.text}", err=True)

    def answer(self, call: Call) -> bool | None:
        if not _has_keyboard():
            return None
        _discard_typing()
        try:
            return click.confirm(f"\a{call.text}", default=None, err=True)
        except click.Abort:
            raise KeyboardInterrupt from None


def _has_keyboard() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _discard_typing() -> None:
    """A key pressed an hour ago is no answer to this question."""
    if sys.platform != "win32":
        import termios

        termios.tcflush(sys.stdin, termios.TCIFLUSH)
