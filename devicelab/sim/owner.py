"""The rig's owner, who changes ink and paper and lets the tile get dirty. The lab is not told."""

from dataclasses import replace

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.sim.changes import Batch, Bottle, Changes, TileData, TileDirt
from devicelab.sim.printing.engine import DOTS_PER_ML, Engine
from devicelab.sim.settings import SimulatorSettings
from devicelab.sim.supplies import Supplies


class Owner:
    def __init__(self, settings: SimulatorSettings, changes: Changes, engine: Engine) -> None:
        self._settings = settings
        self._changes = changes
        self._supplies = Supplies(settings, changes)
        self._engine = engine

    def change_ink(
        self,
        head: int,
        *,
        ink: str | None = None,
        strength: float | None = None,
        shift_nm: float | None = None,
        tube_ml: float = 0.0,
    ) -> tuple[Bottle, Bottle]:
        """Put a new bottle in the head, and return the last bottle and the new one.

        The new ink is pure once `tube_ml` have been used.
        """
        self._refuse_a_replay("ink")
        if head >= len(self._settings.inks):
            raise DevicelabError(
                f"The simulated printer has no ink in head {head + 1}. Its inks are "
                f"{', '.join(self._settings.inks)}; make a new lab for others."
            )
        self._changes.add(
            lambda: replace(
                self._supplies.next_bottle(head, ink, strength, shift_nm),
                poured_at_dots=self._engine.passed_dots[head],
                tube_dots=tube_ml * DOTS_PER_ML,
            )
        )
        self._engine.refill(head)
        *_, last, new = self._supplies.bottles(head)
        return last, new

    def change_paper(
        self, paper: str, *, kind: str | None = None, size: float = 1.0
    ) -> tuple[Batch, Batch]:
        """Open a new pack of the paper, and return the last pack and the new one.

        `size` scales the usual difference between two.
        """
        self._refuse_a_replay("paper")
        last = self._supplies.batch(paper)
        return last, self._changes.add(lambda: self._supplies.next_batch(paper, kind, size))

    def dirty_tile(self, darkening: float) -> None:
        self._changes.add(lambda: TileDirt(darkening))

    def load_tile_data(self, excess: float) -> None:
        self._changes.add(lambda: TileData(excess))

    def _refuse_a_replay(self, what: str) -> None:
        if self._settings.replay:
            raise DevicelabError(
                f"This simulated rig replays a file, so its {what} cannot be changed. "
                f"Make a lab without {option('replay')}."
            )
