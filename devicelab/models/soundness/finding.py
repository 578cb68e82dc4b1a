"""What is wrong with a set of readings, and where."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from devicelab.core.counting import listed
from devicelab.core.measurements import Measurements
from devicelab.models.soundness import SOUND, UNSOUND

_MOST_NAMED = 4


@dataclass(frozen=True, slots=True)
class Finding:
    grade: str = SOUND
    cause: str | None = None  # one word, for programs
    reason: str | None = None
    cure: str | None = None

    @classmethod
    def unsound(cls, cause: str, reason: str, cure: str) -> "Finding":
        return cls(UNSOUND, cause, reason, cure)

    @property
    def text(self) -> str:
        return f"{self.reason} {self.cure}"


@dataclass(frozen=True, slots=True)
class Places:
    """Names the judged rows as their files have them, counted from 1."""

    whole: Measurements
    rows: Sequence[int]  # of `whole`, for each judged row
    files: Sequence[Measurements] = ()  # that were merged into `whole`
    in_a_file: bool = True  # a lab's patches have IDs, but no rows

    @property
    def source(self) -> str:
        return self.whole.source

    def of_row(self, judged: int) -> str:
        file, number, name = self._place(judged)
        if not self.in_a_file:
            return f"patch {name}"
        return f"row {number}{f' (ID {name})' * (name != str(number))}{file}"

    def of_rows(self, judged: range) -> str:
        (file, first, one), (last_file, last, other) = map(self._place, (judged[0], judged[-1]))
        if len(judged) == 1:
            return self.of_row(judged[0])
        if not self.in_a_file:
            return f"patches {one} to {other}"
        if file != last_file:
            return f"{self.of_row(judged[0])} to {self.of_row(judged[-1])}"
        ids = f" (IDs {one} to {other})" * ((one, other) != (str(first), str(last)))
        return f"rows {first} to {last}{ids}{file}"

    def of_some(self, judged: Sequence[int]) -> str:
        runs = (list(run) for _, run in groupby(enumerate(judged), lambda at: at[1] - at[0]))
        return some_listed([self.of_rows(range(run[0][1], run[-1][1] + 1)) for run in runs])

    def _place(self, judged: int) -> tuple[str, int, str]:
        row = self.rows[judged]
        for file in self.files if len(self.files) > 1 else ():
            if row < len(file):
                return f" of {file.source}", row + 1, file.ids[row]
            row -= len(file)
        return "", row + 1, self.whole.ids[row]


def some_listed(texts: Sequence[str]) -> str:
    if len(texts) > _MOST_NAMED:
        texts = [*texts[: _MOST_NAMED - 1], f"{len(texts) - _MOST_NAMED + 1} more"]
    return listed(texts)
