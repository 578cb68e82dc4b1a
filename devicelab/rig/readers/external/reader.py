"""The reader that takes no readings: a run waits until `importing` has recorded them."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from devicelab.core.advice import advice, option
from devicelab.core.counting import listed
from devicelab.lab.events import GapsAccepted
from devicelab.lab.folder import chart_file, patch_list_file
from devicelab.lab.measured import measured_in
from devicelab.lab.progress import is_in_doubt, page_file, sheets_at
from devicelab.lab.records import Role, Run, RunSettings, Sheet
from devicelab.plans.plan import can_be_fitted
from devicelab.rig.layouts.layout import Layout
from devicelab.rig.layouts.strips import StripLayout, chart_layout
from devicelab.rig.reader import AwaitingImport, SheetReader, printing_text
from devicelab.rig.readers.external.chart import Chart
from devicelab.rig.station import Diagnosis
from drivers.instruments.abilities import Filter
from drivers.pages import Page


class ExternalReader(SheetReader):
    knows_the_sheet = True  # by the IDs of its patches

    @classmethod
    def layout(cls, page: Page) -> Layout:
        return StripLayout(page)

    @classmethod
    def layout_for(cls, settings: RunSettings) -> Layout:
        return chart_layout(settings)

    @classmethod
    def filters(cls) -> Sequence[str]:
        return [each.value for each in Filter]

    def lay(self, run: Run, sheets: Sequence[Sheet], *, may_be_laid: bool) -> Sheet:
        lab = self.station.log.lab
        chart = Chart.with_sheet(lab, run, sheets[0])
        measured = {each.patch.name: each.patch for each in measured_in(lab.journal, run)}
        places = zip(chart.patches.ids, chart.patches.columns["SAMPLE_LOC"], strict=True)
        missing = [f"{name} ({place})" for name, place in places if name not in measured]
        if not missing:
            return sheets[0]
        chart.write_ti2(ti2 := lab.output_path(chart_file(sheets[0])))
        chart.write_patch_list(patch_list := lab.output_path(patch_list_file(sheets[0])))
        if len(missing) == len(chart.patches):
            raise AwaitingImport(self._instructions(chart, ti2, patch_list))
        gap = f"{len(missing)} of the {len(chart.patches)} patches have no reading"
        gap += f", such as {missing[0]}."
        can_verify = any(patch.role is Role.VERIFY for patch in measured.values())
        is_enough = can_verify and can_be_fitted(list(measured.values()))
        if run.request.gives_model and not (run.rerun or is_enough):
            raise AwaitingImport(f"{gap} Import more: these are too few for a model.")
        if sheets[0].number not in sheets_at(lab.journal, run, GapsAccepted):
            raise AwaitingImport(
                f"{gap} Import the rest, or add {option('partial')} to do without."
            )
        return sheets[0]

    def read(self, sheet: Sheet, patches: Collection[str], title: str) -> None:
        """Do nothing, as the journal has all the readings that there will be."""

    def cure_for_a_bad_print(self, sheet: Sheet) -> str:
        return (
            "measure that page again, or a new print of it, and import it with "
            f"{option('again', 'replace')}"
        )

    def examine(self) -> Iterator[Diagnosis]:
        yield Diagnosis("instrument", "Readings are taken in another program, for you to import.")

    def _instructions(self, chart: Chart, ti2: Path, patch_list: Path) -> str:
        lab, journal = chart.lab, chart.lab.journal
        jobs = [page_file(journal, sheet) for sheet in chart.sheets if is_in_doubt(journal, sheet)]
        paper, pages = self.station.paper, [job for job in jobs if job]
        printing, elsewhere = f"Let the target dry for {paper.drying_minutes:g} minutes.", ""
        if pages and chart.run.settings.exports_pages:
            printing = printing_text(lab.folder, pages, paper)
            elsewhere = f" Or let i1Profiler print and measure the patches of {patch_list}."
        elif pages:
            printing = f"See that {listed([str(lab.folder / p) for p in pages])} came out whole."
        return (
            f"{printing} Measure it with the chart {ti2}.{elsewhere} Then run "
            f"{advice('target', 'import', lab.folder, ti2.with_suffix('.ti3'))}."
        )
