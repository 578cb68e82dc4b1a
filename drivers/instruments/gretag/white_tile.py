"""The reflectance that a head takes its white tile to have. Every reading is scaled by it."""

from drivers.instruments.abilities import Filter, WhiteTile
from drivers.instruments.errors import WrongTileData
from drivers.instruments.gretag import head
from drivers.instruments.gretag.codes import Action, Refusal
from drivers.instruments.gretag.link import Link
from drivers.instruments.gretag.refusals import refusals_as_errors

# The factory cannot have measured the tile through a filter of the owner's.
_OWN_FILTER = ("user", Filter.CUSTOM)


class TileData:
    """The tile's data, kept for one connection, as only a request on this line can change it."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._known: dict[Filter, WhiteTile | None] = {}

    def checked(self, fitted: Filter) -> WhiteTile | None:
        if fitted not in self._known:
            with refusals_as_errors("tell its white tile's data"):
                self._known[fitted] = self._read(fitted)
        tile = self._known[fitted]
        if tile is None or tile.origin == "factory" or (tile.origin, fitted) == _OWN_FILTER:
            return tile
        held = "none" if tile.origin == "none" else f"a user's, named {tile.name!r}"
        raise WrongTileData(
            "Every reading is scaled by the head's data of its white tile. For the filter "
            f'"{fitted}" it should hold the factory\'s, but it holds {held}.'
        )

    def restore(self) -> None:
        self._known.clear()
        with refusals_as_errors("restore its white tile's data"):
            self._link.ask(head.RESTORE_TILE_DATA)

    def _read(self, fitted: Filter) -> WhiteTile | None:
        try:
            return self._link.ask_twice(head.tile_data(fitted))
        except Refusal as refusal:
            if refusal.code.action is not Action.BUG:
                raise
            self._link.tell("quirk", f"The head will not tell its white tile's data: {refusal}.")
            return None
