"""The sections of a report, in their order."""

from collections.abc import Iterable, Mapping
from itertools import chain

from devicelab.core.errors import DevicelabError
from devicelab.report.blocks import Block, Note, Section
from devicelab.report.plots.figures import Figure
from devicelab.report.plots.plot import Plot

_TITLES = {
    "moved": "What changed",
    "sheets": "Sheets",
    "accuracy": "Colour errors",
    "spectra": "Spectra",
    "ramps": "Ramps and dot gain",
    "ink-limit": "Ink limit",
    "repeatability": "Repeatability and drift",
    "ranking": "Model ranking",
    "gamut": "Gamut",
    "metamerism": "Metamerism",
    "timeline": "Timeline and faults",
    "history": "History of the lab",
    "sources": "Where the figures come from",
}

Parts = Mapping[str, Iterable[Block]]  # by section; generators, so that no work is done yet


def sections_of(*parts: Parts, simulated: bool) -> list[Section]:
    """Return the sections that have something to show."""
    sections = (
        _section(key, chain.from_iterable(part.get(key, ()) for part in parts), simulated)
        for key in _TITLES
    )
    return [section for section in sections if section.blocks]


def _section(key: str, blocks: Iterable[Block], simulated: bool) -> Section:
    """Build a section, which says so if it fails.

    A failure must cost neither the other sections nor the end of a run.
    """
    made: list[Block] = []
    failure = None
    try:
        for block in blocks:
            block = Figure.of(block) if isinstance(block, Plot) else block
            if simulated and isinstance(block, Figure):
                block = block.stamped("simulated")
            made.append(block)
    except DevicelabError as error:  # the data does not allow it
        made.append(Note(str(error)))
    except Exception as error:
        failure = f"The section {_TITLES[key]!r} could not be worked out: {error!r}."
        made.append(Note(failure))
    return Section(key, _TITLES[key], made, failure)
