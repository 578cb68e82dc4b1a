"""Reading runs of like XML elements by one pattern each, several times faster than tag by tag.

Each run leaves a stand-in in the text, so the XML parser still judges where it stands and all that
is around it. An element that has none of the known shapes is left to the parser too.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Generic, Protocol, TypeVar
from xml.etree.ElementTree import Element

Item = TypeVar("Item", covariant=True)

_STAND_IN = "DevicelabRun"
_LONGEST_ELEMENT = 100_000  # characters
_MOST_TRIES = 16  # at a new shape


class Shape(Protocol[Item]):
    """Elements that differ only in their values."""

    @property
    def pattern(self) -> re.Pattern[str]:
        """Of one whole element, and any white space before it."""

    def filled(self, matches: Sequence[tuple[str, ...]]) -> Iterator[Item]:
        """An item for the groups of each match."""


class Runs(Generic[Item]):
    def __init__(self, name: str, shape_of: Callable[[str], Shape[Item] | None]) -> None:
        """`shape_of` is given the text of one element with that name."""
        self._name, self._shape_of = name, shape_of
        self._start = re.compile(rf"<((?:\w+:)?){name}\s")
        self._shapes: list[Shape[Item]] = []
        self._tries = 0
        self._taken: dict[str, Iterator[Item]] = {}
        self._keys = map(str, count())

    def shortened(self, block: str) -> str:
        """With as many lines as before, so that errors name the right one."""
        pieces, done, place = [], 0, 0
        while start := self._start.search(block, place):
            run, end = self._run_at(block, start.start())
            if end > start.start():
                self._taken[key := next(self._keys)] = run
                lines = "\n" * block.count("\n", start.start(), end)
                stand_in = f'<{start[1]}{_STAND_IN} key="{key}"/>{lines}'
                pieces += [block[done : start.start()], stand_in]
                done = place = end
            elif self._tries == _MOST_TRIES and not self._shapes:
                break
            elif not self._learn(block, start):
                place = start.end()
        return "".join([*pieces, block[done:]])

    def items(self, element: Element) -> Iterator[Item] | None:
        """Those that a parsed element stands for, or None if it is no stand-in."""
        is_stand_in = element.tag.endswith(_STAND_IN)
        return self._taken.pop(element.get("key", ""), None) if is_stand_in else None

    def _run_at(self, block: str, place: int) -> tuple[Iterator[Item], int]:
        order: list[Shape[Item]] = []
        matches: dict[Shape[Item], list[tuple[str, ...]]] = defaultdict(list)
        while True:
            for shape in self._shapes:
                if match := shape.pattern.match(block, place):
                    break
            else:
                filled = {shape: shape.filled(groups) for shape, groups in matches.items()}
                return map(next, map(filled.__getitem__, order)), place
            order.append(shape)
            matches[shape].append(match.groups())
            place = match.end()

    def _learn(self, block: str, start: re.Match[str]) -> bool:
        if self._tries == _MOST_TRIES:
            return False
        closing = f"</{start[1]}{self._name}>"
        end = block.find(closing, start.end(), start.end() + _LONGEST_ELEMENT)
        is_cut_by_the_block = end < 0 and not self._start.search(block, start.end())
        self._tries += not is_cut_by_the_block
        shape = None if end < 0 else self._shape_of(block[start.start() : end + len(closing)])
        if shape is not None:
            self._shapes.insert(0, shape)
        return shape is not None
