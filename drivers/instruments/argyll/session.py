"""One run of an ArgyllCMS program, from prompt to prompt."""

from collections.abc import Callable

from drivers.clock import Clock
from drivers.errors import LinkLost
from drivers.instruments.argyll.dialogue import Prompt, last_words, split_prompt
from drivers.instruments.argyll.programs import Child

_SILENCE_S = 120.0  # a serial instrument takes most of a minute to find
_MOST_CHARACTERS = 200_000  # between two prompts


class ProgramEnded(LinkLost):
    """The program ended, or fell silent, where it should have asked for something."""


class Session:
    def __init__(self, name: str, child: Child, clock: Clock, log: Callable[[str], None]) -> None:
        self._name, self._child, self._clock, self._log = name, child, clock, log
        self._unread, self._has_ended = "", False

    def close(self) -> None:
        self._child.close()

    def press(self, key: str) -> None:
        """Send one key. It takes one at a time, and only after a prompt."""
        self._log(f"> {key!r}")
        self._child.write(f"{key}\n".encode())

    def has_moved_on(self) -> bool:
        """Return whether it has spoken since its prompt, as it does when the button is pressed."""
        self._listen(0)
        return self._has_ended or bool(self._unread.strip(" "))

    def next_prompt(self) -> Prompt:
        deadline = self._clock.now() + _SILENCE_S
        while True:
            prompt, self._unread = split_prompt(self._unread)
            if prompt:
                return prompt
            if not self._hears_more(deadline):
                how = "ended" if self._has_ended else "stopped answering"
                raise ProgramEnded(
                    f'{self._name} {how}, after saying "{last_words(self._unread)}".'
                )

    def rest(self) -> str:
        """Wait for it to end, and return all that it has printed since its last prompt."""
        deadline = self._clock.now() + _SILENCE_S
        while self._hears_more(deadline):
            pass
        return self._unread

    def _hears_more(self, deadline: float) -> bool:
        left_s = deadline - self._clock.now()
        if self._has_ended or left_s <= 0 or len(self._unread) > _MOST_CHARACTERS:
            return False
        self._listen(left_s)
        return True

    def _listen(self, timeout_s: float) -> None:
        printed = None if self._has_ended else self._child.read(timeout_s)
        self._has_ended = printed is None
        text = (printed or b"").decode(errors="replace").replace("\r", "")
        self._unread += text
        for line in filter(str.strip, text.splitlines()):
            self._log(f"< {line}")
