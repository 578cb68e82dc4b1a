"""A stage's sheets as a chart for other programs: its patch list, and the .ti2 that holds it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from devicelab.core.measurements import Measurements
from devicelab.formats.files import write_patch_list, write_ti2
from devicelab.lab.folder import Lab
from devicelab.lab.progress import pages_with
from devicelab.lab.records import Run, Sheet
from devicelab.plans.rough_colours import guessed_lab
from devicelab.rig.layouts.strips import chart_layout, location_of
from devicelab.rig.printers.external import ExternalPrinter


@dataclass(frozen=True)
class Chart:
    lab: Lab
    run: Run
    sheets: Sequence[Sheet]

    @classmethod
    def with_sheet(cls, lab: Lab, run: Run, sheet: Sheet) -> "Chart":
        return cls(lab, run, pages_with(lab.journal, run, sheet))

    @cached_property
    def sheet_of(self) -> dict[str, Sheet]:
        """Return the sheet of each patch, by the patch's name."""
        return {patch.name: sheet for sheet in self.sheets for patch in sheet.patches.values()}

    @cached_property
    def patches(self) -> Measurements:
        """Return the chart's patches with their ink values and SAMPLE_LOC, and no colour."""
        locations = {
            patch.name: location_of(cell, sheet, self.sheets)
            for sheet in self.sheets
            for cell, patch in sheet.patches.items()
        }
        own = [p for p in self.lab.journal.patches(self.run.number).values() if p.name in locations]
        return Measurements(
            source=f"the target of run {self.run.number}",
            ids=tuple(patch.name for patch in own),
            space=self.run.settings.space,
            device=np.array([patch.device for patch in own]),
            columns={"SAMPLE_LOC": tuple(locations[patch.name] for patch in own)},
        )

    def write_ti2(self, path: Path) -> None:
        assert self.patches.device is not None
        guessed = guessed_lab(self.run.settings.space, self.patches.device)
        layout = {
            "TARGET_INSTRUMENT": "GretagMacbeth i1 Pro",  # with another, `chartread` only warns
            "RANDOM_START": "1",  # the patches are shuffled, so a strip may be read either way
            "STEPS_IN_PASS": str(self.sheets[0].grid.rows),
            "PASSES_IN_STRIPS2": ",".join(str(sheet.grid.columns) for sheet in self.sheets),
            "STRIP_INDEX_PATTERN": "A-Z, A-Z",
            "PATCH_INDEX_PATTERN": "0-9,@-9,@-9;1-999",
            "INDEX_ORDER": "STRIP_THEN_PATCH",
        }
        write_ti2(replace(self.patches, stated_lab=guessed), path, layout)

    def write_patch_list(self, path: Path) -> None:
        write_patch_list(self.patches, path)

    def write_pages(self, tiff: Path) -> list[Path]:
        """Write a TIFF and a PDF of each page, numbered as ArgyllCMS does; return the TIFFs."""
        settings, printer = self.run.settings, ExternalPrinter("external")
        numbered = [
            tiff.with_stem(f"{tiff.stem}_{page + 1:02}") for page in range(len(self.sheets))
        ]
        paths, layout = numbered if len(numbered) > 1 else [tiff], chart_layout(settings)
        for path, sheet in zip(paths, self.sheets, strict=True):
            for each in (path, path.with_suffix(".pdf")):
                raster = layout.raster(
                    self.lab.name, self.run, sheet, self.sheets, printer.mode.dpi
                )
                printer.render(raster, settings, each)
        return paths
