"""The bottles and packs of paper that a rig has had, and what a place on a sheet was made of."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from devicelab.core.errors import DevicelabError
from devicelab.sim.changes import Batch, Bottle, Changes
from devicelab.sim.physics.materials import BLACKS, INKS, PAPERS, SWITCHED_BLACKS, Paper
from devicelab.sim.physics.variation import ink_in, mixed, paper_in
from devicelab.sim.seeds import stream
from devicelab.sim.settings import SimulatorSettings
from devicelab.sim.surface import Surface
from drivers.escp2.printers import Printer
from drivers.modes import Mode

# A new bottle or pack differs from the last by the first two figures, in either direction. It
# stays within the third of what the maker aims at.
_STRENGTH = (0.09, 0.12, 0.3)  # of its logarithm
_SHIFT_NM = (2.0, 4.0, 9.0)
_BATCH = {
    "lightness": (0.012, 0.022, 0.045),
    "yellowness": (0.012, 0.025, 0.055),
    "brightener": (0.2, 0.4, 0.9),
    "dot_size": (0.07, 0.09, 0.2),  # less is lost in a model's own error
    "diffusion": (0.05, 0.12, 0.25),
}
_MIXTURE_STEPS = 50  # each mixture needs optical tables of its own

Mixture = tuple[tuple[Bottle, float], ...]  # each bottle displaces that share of those before it


class Supplies:
    def __init__(self, settings: SimulatorSettings, changes: Changes) -> None:
        self._settings = settings
        self._changes = changes

    def bottles(self, head: int, count: int | None = None) -> list[Bottle]:
        later = [each for each in self._changes.of(Bottle, count) if each.head == head]
        return [Bottle(head, self._settings.inks[head]), *later]

    def batch(self, paper: str | None, count: int | None = None) -> Batch:
        name = paper or self._settings.paper_name or ""
        later = [each for each in self._changes.of(Batch, count) if each.paper == name]
        return later[-1] if later else self._first_batch(name)

    def next_bottle(
        self, head: int, ink: str | None, strength: float | None, shift_nm: float | None
    ) -> Bottle:
        """Return the head's next bottle, leaving to chance what is not given.

        `strength` is a factor on the last bottle's.
        """
        bottles = self.bottles(head)
        if ink is not None and ink != bottles[-1].ink:
            check_ink(ink)
            return Bottle(head, ink, strength or 1.0, shift_nm or 0.0)
        chance = stream(self._settings.seed, "bottle", head, len(bottles))
        before, last = [bottles[0], *bottles][-2:]
        drawn = np.exp(_step(np.log(before.strength), np.log(last.strength), _STRENGTH, chance))
        drawn_nm = _step(before.shift_nm, last.shift_nm, _SHIFT_NM, chance)
        return Bottle(
            head,
            last.ink,
            float(drawn) if strength is None else last.strength * strength,
            drawn_nm if shift_nm is None else last.shift_nm + shift_nm,
        )

    def next_batch(self, paper: str, kind: str | None, size: float) -> Batch:
        batches = [self._first_batch(paper)] * 2
        batches += [each for each in self._changes.of(Batch) if each.paper == paper]
        if kind is not None and kind != batches[-1].kind:
            paper_named(kind)
            return Batch(paper, kind)
        chance = stream(self._settings.seed, f"batch of {paper}", len(batches))
        return _batch_after(batches[-2], batches[-1], size, chance)

    def surface(
        self,
        printer: Printer,
        paper: str | None,
        black: str | None,
        passed_dots: Sequence[float],
        count: int | None = None,
    ) -> Surface:
        """Return the ink on that paper after `count` changes, as the printer's mode lays it.

        `passed_dots` is how much has gone through each head.
        """
        settings, batch = self._settings, self.batch(paper, count)
        mixtures = tuple(
            _mixture([_switched(each, black) for each in self.bottles(head, count)], passed)
            for head, passed in enumerate(passed_dots[: len(settings.inks)])
        )
        drop_size = settings.drop_size(printer)
        return _ink_on_paper(mixtures, batch, printer.mode, settings.seed, drop_size)

    def _first_batch(self, name: str) -> Batch:
        """Return the first batch of the named paper.

        A second paper is the simulator's of that name, or else a cousin of the first.
        """
        settings = self._settings
        plain = Batch(name, settings.paper)
        if settings.paper_name in (None, name):
            return plain
        if name in PAPERS:
            return Batch(name, name)
        return _batch_after(plain, plain, 1.0, stream(settings.seed, f"batch of {name}", 0))


def paper_named(name: str) -> Paper:
    if name not in PAPERS:
        raise DevicelabError(
            f"The simulated rig has no paper named {name!r}. Choose from {', '.join(PAPERS)}."
        )
    return PAPERS[name]


def check_ink(name: str) -> None:
    if name not in INKS:
        raise DevicelabError(
            f"The simulated rig has no ink named {name!r}. Choose from {', '.join(INKS)}."
        )


def _switched(bottle: Bottle, black: str | None) -> Bottle:
    """Return what the head draws on. Only the first head has two cartridges."""
    if black is None or bottle.head or bottle.ink not in BLACKS:
        return bottle
    return replace(bottle, ink=SWITCHED_BLACKS[black])


def _batch_after(before: Batch, last: Batch, size: float, chance: np.random.Generator) -> Batch:
    traits = {}
    for trait, sizes in _BATCH.items():
        old = getattr(last, trait)
        traits[trait] = old + size * (_step(getattr(before, trait), old, sizes, chance) - old)
    return Batch(last.paper, last.kind, **traits)


def _step(
    before: float, last: float, sizes: tuple[float, float, float], chance: np.random.Generator
) -> float:
    """Step on in the same direction while there is room, so that two changes do not cancel."""
    least, most, bound = sizes
    step = chance.uniform(least, most) * (np.sign(last - before) or chance.choice([-1, 1]))
    return float(last + step if abs(last + step) <= bound else last - np.sign(last) * abs(step))


def _mixture(bottles: Sequence[Bottle], passed_dots: float) -> Mixture:
    mixture: list[tuple[Bottle, float]] = []
    for bottle in bottles:
        share = round(bottle.share_at(passed_dots) * _MIXTURE_STEPS) / _MIXTURE_STEPS
        ink = replace(bottle, poured_at_dots=0.0, tube_dots=0.0)
        mixture = [(ink, share)] if share == 1 else [*mixture, (ink, share)]
    return tuple(mixture)


@lru_cache(maxsize=_MIXTURE_STEPS + 1)
def _ink_on_paper(
    mixtures: tuple[Mixture, ...], batch: Batch, mode: Mode, seed: int, drop_size: float
) -> Surface:
    from devicelab.sim.physics.surface import InkOnPaper  # loads numba

    inks = []
    for (first, _), *later in mixtures:
        check_ink(first.ink)
        ink = ink_in(first)
        for bottle, share in later:
            ink = mixed(ink, ink_in(bottle), share)
        inks.append(ink)
    return InkOnPaper(inks, paper_in(batch, paper_named(batch.kind)), mode, seed, drop_size)
