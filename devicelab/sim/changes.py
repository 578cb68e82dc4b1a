"""What the owner has changed since the rig was made. The list only grows, so a sheet needs to
remember only how long it was."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TypeVar

from filelock import FileLock

from devicelab.sim.storage import reading, write_json

FILE_NAME = "changes.json"


@dataclass(frozen=True, slots=True)
class Bottle:
    """A fill of one head. Its strength and hue are against the simulator's ink of that name."""

    head: int
    ink: str
    strength: float = 1.0
    shift_nm: float = 0.0
    poured_at_dots: float = 0.0  # the large dots that had gone through the head by then
    tube_dots: float = 0.0  # and how many more it takes to be rid of the ink before

    def share_at(self, passed_dots: float) -> float:
        """Return this bottle's share of what leaves the nozzle.

        `passed_dots` is how much has gone through the head in all.
        """
        if not self.tube_dots:
            return 1.0
        return min(1.0, max(0.0, (passed_dots - self.poured_at_dots) / self.tube_dots))


@dataclass(frozen=True, slots=True)
class Batch:
    """A pack of the paper that the rig file calls `paper`, in shares more than its kind has."""

    paper: str
    kind: str
    lightness: float = 0.0
    yellowness: float = 0.0
    brightener: float = 0.0
    dot_size: float = 0.0
    diffusion: float = 0.0


@dataclass(frozen=True, slots=True)
class TileDirt:
    darkening: float  # in the far blue


@dataclass(frozen=True, slots=True)
class TileData:
    """What the head takes its white tile to be. It keeps that without power."""

    excess: float  # over the true reflectance, as a share; 0 is the factory's data


Change = Bottle | Batch | TileDirt | TileData
Kind = TypeVar("Kind", Bottle, Batch, TileDirt, TileData)

_KINDS: dict[str, type[Change]] = {
    "bottle": Bottle,
    "batch": Batch,
    "tile": TileDirt,
    "tile-data": TileData,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


class Changes:
    """The list of changes, kept in a file so that a server sees what another process changed."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._seen: list[Change] = []

    def all(self) -> list[Change]:
        if not self._path.exists():
            return []
        with reading(self._path):
            entries = [dict(entry) for entry in json.loads(self._path.read_bytes())["changes"]]
            return [_KINDS[entry.pop("what")](**entry) for entry in entries]

    def of(self, kind: type[Kind], count: int | None = None) -> list[Kind]:
        """Return the changes of one kind, among all or among the first `count`."""
        if count is None or count > len(self._seen):
            self._seen = self.all()
        return [change for change in self._seen[:count] if isinstance(change, kind)]

    def add(self, make: Callable[[], Kind]) -> Kind:
        """Record the change that `make` returns. No other process adds one while `make` runs."""
        with FileLock(self._path.with_name(".changes.lock")):
            change = make()
            self.write([*self.all(), change])
        return change

    def write(self, changes: Sequence[Change]) -> None:
        entries = [{"what": _NAMES[type(each)], **asdict(each)} for each in changes]
        write_json(self._path, {"changes": entries})

    def tile_darkening(self) -> float:
        return [TileDirt(0.0), *self.of(TileDirt)][-1].darkening

    def tile_data_excess(self) -> float:
        return [TileData(0.0), *self.of(TileData)][-1].excess
