"""A plan's own print recipe, and by a recipe from ink to dots and bytes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from devicelab.core.errors import DevicelabError
from devicelab.core.printing import PrintRecipe
from devicelab.lab.recipes import halftoner_of, printer_of, with_screen
from devicelab.lab.records import Settings
from devicelab.lab.rig import Rig
from drivers.escp2.printers import HEADS, PAGES, Printer
from drivers.escp2.weave import feed_rows
from drivers.escp2.writer import encode_page
from drivers.halftone.bands import Dots
from targets.nozzles import NozzlePattern
from targets.render import Artwork
from targets.tiles import with_tiles

_ROUNDING = 1e-9
_HIDDEN_NOZZLES = 64  # assumed of a printer that weaves by itself, and to take the rows in turn
_NOZZLE_STEP_SOLIDS = 1.5  # every third dot, where half of all make a solid


@dataclass(frozen=True, slots=True)
class OwnPrinting:
    """What a plan puts in place of the paper's settings; None where it leaves them."""

    halftone: str | None = None
    full_scale: float | None = None
    ink_limit: float | None = None
    total_limit: float | None = None
    reason: str = ""  # for the user


def restated(papers: PrintRecipe, own: OwnPrinting, rig: Rig, plan: str) -> PrintRecipe:
    """The paper's recipe with a plan's settings, which may not lay more ink than the paper takes.

    A limit that the plan leaves keeps its amount of ink. An ink limit of 1 is no limit.
    """
    full_scale = own.full_scale or papers.full_scale
    ratio = papers.full_scale / full_scale
    most_of_each = [
        1.0 if limit == 1 else min(1.0, limit * ratio)
        for limit in papers.ink_limits or [papers.ink_limit]
    ]
    most_in_all = papers.total_limit * ratio
    for what, key, wanted, most in (
        ("of one ink", "ink_limit_percent", own.ink_limit, min(most_of_each)),
        ("of ink in all", "total_limit_percent", own.total_limit, most_in_all),
    ):
        if wanted is not None and wanted > most + _ROUNDING:
            raise DevicelabError(
                f"The plan {plan} lays {wanted:.0%} {what} at a full scale of {full_scale:.0%}, "
                f"and the paper {papers.paper!r} takes {most:.0%} at that scale. Pick another "
                f"with --paper, or raise its {key} in the rig file if it takes more."
            )
    recipe = replace(papers, halftone=own.halftone or papers.halftone, full_scale=full_scale)
    inks = [own.ink_limit] if own.ink_limit else most_of_each
    return with_screen(recipe.with_limits(inks, own.total_limit or most_in_all), rig)


def halftoning(
    recipe: PrintRecipe, rig: Rig, columns: int, inks: int, seed: int
) -> Callable[[NDArray[np.uint16]], Dots]:
    """A function from successive bands of ink to the dots of all six heads."""
    screen = halftoner_of(recipe, rig, columns, inks, seed)
    empty_heads = [(0, 0), (0, 0), (0, len(HEADS) - inks)]

    def dots(band: NDArray[np.uint16]) -> Dots:
        inked = screen.dots(band)
        return inked if inks == len(HEADS) else np.pad(inked, empty_heads)

    return dots


def job_of(artwork: Artwork, settings: Settings, rig: Rig) -> Iterator[bytes]:
    """The ESC/P2 bytes that put the artwork on the centre of the page."""
    recipe, page = settings.recipe, PAGES[settings.page]
    printer = printer_of(recipe, rig)
    dots = halftoning(recipe, rig, artwork.size_dots[0], len(settings.space), artwork.code)
    centre_x, centre_y = artwork.centre_dots
    bands = with_tiles(map(dots, artwork.bands()), artwork)
    return encode_page(
        nozzle_pattern(printer).drawn_on(bands, artwork),
        printer,
        page,
        left_dots=page.width_dots // 2 - centre_x - printer.left_margin_dots,
        top_dots=page.length_dots // 2 - centre_y,
        paper_kind=settings.paper_kind,
        bidirectional=recipe.bidirectional,
    )


def nozzle_pattern(printer: Printer) -> NozzlePattern:
    if printer.printer_weaves:
        return NozzlePattern(_HIDDEN_NOZZLES, _HIDDEN_NOZZLES, _nozzle_dot_step(printer))
    feed = feed_rows(nozzles=printer.nozzles, pitch=printer.pitch, passes=printer.passes)
    return NozzlePattern(feed, feed * printer.passes, _nozzle_dot_step(printer))


def _nozzle_dot_step(printer: Printer) -> int:
    """The odd step at which the pattern has most nearly the usual share of a solid's ink."""
    solid = max(kind.amounts.solid for kind in printer.setup.paper_kinds)
    return min((1, 3, 5), key=lambda step: abs(step * solid - _NOZZLE_STEP_SOLIDS))
