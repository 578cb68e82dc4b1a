"""An exported run's sheets as a chart: its pages, its patch list, and their files."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from pathlib import Path

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.formats.files import write_ti2
from devicelab.formats.ink_tiff_writer import write_ink_tiff
from devicelab.lab.folder import Lab
from devicelab.lab.records import Run, Sheet
from devicelab.run.elsewhere.guesses import guessed_lab
from devicelab.run.printing.sheets import black_of
from targets import strips
from targets.code import code_text

_LONGEST_NAME = 20  # so that the title fits the page


@dataclass(frozen=True)
class Chart:
    lab: Lab
    run: Run

    @cached_property
    def sheets(self) -> list[Sheet]:
        return self.lab.journal.sheets(self.run.number)

    @cached_property
    def sheet_of(self) -> dict[str, Sheet]:
        """By the patch's name."""
        return {patch.name: sheet for sheet in self.sheets for patch in sheet.patches.values()}

    @cached_property
    def patches(self) -> Measurements:
        """Ink values and SAMPLE_LOC, with no colour."""
        patches = self.lab.journal.patches(self.run.number)
        locations = {
            patch.name: page.location(cell)
            for sheet, page in zip(self.sheets, self._pages, strict=True)
            for cell, patch in sheet.patches.items()
        }
        return Measurements(
            source=f"the target of run {self.run.number}",
            ids=tuple(patches),
            space=self.run.settings.space,
            device=np.array([patch.device for patch in patches.values()]),
            columns={"SAMPLE_LOC": tuple(locations[name] for name in patches)},
        )

    def write(self, tiff: Path) -> tuple[list[Path], Path]:
        """A TIFF a page, numbered as ArgyllCMS's are, and the .ti2."""
        settings, count = self.run.settings, len(self.sheets)
        numbered = [tiff.with_stem(f"{tiff.stem}_{page + 1:02}") for page in range(count)]
        paths = numbered if count > 1 else [tiff]
        for path, page in zip(paths, self._pages, strict=True):
            dpi = (strips.DPI, strips.DPI)
            write_ink_tiff(
                path, page.bands(), page.size_px, settings.space, settings.recipe, dpi, None
            )
        assert self.patches.device is not None
        guessed = replace(self.patches, stated_lab=guessed_lab(settings.space, self.patches.device))
        write_ti2(guessed, tiff.with_suffix(".ti2"), self._argyll_layout())
        return paths, tiff.with_suffix(".ti2")

    @cached_property
    def _pages(self) -> list[strips.StripPage]:
        firsts = accumulate((sheet.grid.columns for sheet in self.sheets), initial=0)
        return list(map(self._page, self.sheets, firsts))

    def _page(self, sheet: Sheet, first_strip: int) -> strips.StripPage:
        settings = self.run.settings
        device = np.array([patch.device for patch in sheet.patches.values()])
        lightness = guessed_lab(settings.space, device)[:, 0].tolist()
        title = (
            f"Page {self.sheets.index(sheet) + 1} of {len(self.sheets)}   sheet {sheet.number} "
            f"({code_text(sheet.code)})   devicelab, {_short(self.lab.name)}, "
            f"paper {_short(settings.recipe.paper)}"
        )
        return strips.StripPage(
            sheet.grid,
            first_strip,
            dict(zip(sheet.patches, device, strict=True)),
            dict(zip(sheet.patches, lightness, strict=True)),
            black_of(settings),
            title,
        )

    def _argyll_layout(self) -> dict[str, str]:
        return {
            "TARGET_INSTRUMENT": "GretagMacbeth i1 Pro",  # with another, `chartread` only warns
            "RANDOM_START": "1",  # the patches are shuffled, so a strip may be read either way
            "STEPS_IN_PASS": str(self.sheets[0].grid.rows),
            "PASSES_IN_STRIPS2": ",".join(str(sheet.grid.columns) for sheet in self.sheets),
            "STRIP_INDEX_PATTERN": "A-Z, A-Z",
            "PATCH_INDEX_PATTERN": "0-9,@-9,@-9;1-999",
            "INDEX_ORDER": "STRIP_THEN_PATCH",
        }


def _short(name: str) -> str:
    return " ".join(name.split())[:_LONGEST_NAME]
