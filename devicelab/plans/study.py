"""What a run has measured, as its plan sees it, and the error tables that come of it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import hypot
from typing import Any

import numpy as np

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Measurements
from devicelab.core.viewing import Viewing
from devicelab.lab.measured import NO_FLAG
from devicelab.lab.records import Role, RunSettings
from devicelab.models.fitting import Fitter
from devicelab.models.model import Model
from devicelab.models.scoring import score_model

ResultTable = dict[str, Any]  # as in `status --json`

_METRICS = {"ciede2000": "CIEDE2000", "cie94": "CIE94", "cie76": "CIE76"}
_COLUMNS = {
    "name": ("Model", ""),
    "primaries": ("Primaries", "d"),
    "n": ("n", ".3g"),
    "mean": ("Mean", ".2f"),
    "sd": ("SD", ".2f"),
    "rms": ("RMS", ".2f"),
    "median": ("Median", ".2f"),
    "p95": ("95th", ".2f"),
    "max": ("Max", ".2f"),
    "spectral_rms": ("Spectral RMS", ".2%"),
    "metamerism_index": ("MI", ".2f"),
}
_USUAL_COLUMNS = ("mean", "p95", "max", "spectral_rms")
_USUAL_VIEWING = Viewing()


@dataclass(frozen=True, slots=True)
class Entry:
    """A model of a plan, and the targets that it is fitted to."""

    key: str  # names its file
    name: str
    model: str
    targets: tuple[str, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    inks: tuple[int, ...] | None = None  # the heads that it knows, if not all
    screened: bool = False  # the papers take their readings as they are


@dataclass
class Study:
    settings: RunSettings
    measurements: Measurements
    findings: Mapping[str, Any]  # of all stages so far
    default_model: Model | None = None
    models: dict[str, Model] = field(default_factory=dict)  # by their entries' keys
    _fitters: dict[object, Fitter] = field(default_factory=dict)

    def of(
        self, targets: Iterable[str], inks: Sequence[int] | None = None, role: Role | None = None
    ) -> Measurements:
        wanted, columns = list(targets), self.measurements.columns
        in_role = np.isin(columns["ROLE"], [role] if role else list(Role))
        rows = np.flatnonzero(np.isin(columns["TARGET"], wanted) & in_role)
        if not len(rows):
            raise DevicelabError(f"No patch of {' or '.join(wanted)} could be measured.")
        return _with_inks(self.measurements.select(rows.tolist()), inks)

    def fit(self, entry: Entry) -> Model:
        data = (entry.targets, entry.inks, entry.screened)
        if data not in self._fitters:
            self._fitters[data] = Fitter(
                self.of(entry.targets, entry.inks, Role.FIT),
                recipe=self.settings.recipe,
                provenance={"targets": list(entry.targets)},
                screen=entry.screened,
            )
        return self._fitters[data].fit(entry.model, entry.options, cross_validate=False).model

    def error_table(
        self,
        key: str,
        title: str,
        tests: Sequence[str],
        entries: Sequence[tuple[Entry, Mapping[str, float]]],
        *,
        metric: str = "ciede2000",
        viewing: Viewing = _USUAL_VIEWING,
        columns: Sequence[str] = _USUAL_COLUMNS,
        role: Role | None = None,  # of the patches to score on, where a target has several
    ) -> ResultTable:
        """Fit each entry, and return a table of its errors beside the published figures.

        The default model gets a row too where that is fair: if all test patches are for
        verification.
        """
        test, rows, notes = self.of(tests, role=role), [], []
        for entry, published in entries:
            try:
                if entry.key not in self.models:
                    self.models[entry.key] = self.fit(entry)
            except DevicelabError as error:
                notes.append(f"{entry.name} could not be fitted. {error}")
                continue
            model = self.models[entry.key]
            figures = figures_of(model, _with_inks(test, entry.inks), metric, viewing)
            own = {f"paper_{name}": value for name, value in published.items()}
            rows.append({"key": entry.key, "name": entry.name, **figures, **own})
        if self.default_model and set(test.columns["ROLE"]) == {Role.VERIFY}:
            figures = figures_of(self.default_model, test, metric, viewing)
            rows.append({"key": None, "name": "devicelab's default", **figures})
        caption = f"{_METRICS[metric]}, {viewing}, on {len(test)} patches of {', '.join(tests)}"
        shown = [(name, *_COLUMNS[name]) for name in ("name", "primaries", "n", *columns)]
        shown += [(f"paper_{name}", f"Paper: {h}", spec) for name, (h, spec) in _COLUMNS.items()]
        notes += self._doubts([entry for entry, _ in entries if not entry.screened])
        return table_of(key, title, caption, shown, rows, notes)

    def _doubts(self, entries: Sequence[Entry]) -> list[str]:
        columns, targets = self.measurements.columns, {t for each in entries for t in each.targets}
        flagged = np.isin(columns["TARGET"], list(targets)) & (np.array(columns["FLAG"]) != NO_FLAG)
        text = f"Flagged patches among those behind these models: {flagged.sum()}."
        return [text] if flagged.any() else []


def figures_of(model: Model, test: Measurements, metric: str, viewing: Viewing) -> dict[str, Any]:
    scores = score_model(model, test, viewing)
    errors = scores[metric]
    return {
        "model": model.name,
        "primaries": model.found.get("primaries", {}).get("measured"),
        "n": model.found.get("n"),
        **errors,
        "rms": hypot(errors["mean"], errors["sd"]),
        "spectral_rms": scores["spectral_rms"]["mean"],
        "spectral_rms_max": scores["spectral_rms"]["max"],
        "metamerism_index": scores["metamerism_index"]["mean"],
    }


def table_of(
    key: str,
    title: str,
    caption: str,
    columns: Iterable[tuple[str, str, str]],
    rows: Sequence[Mapping[str, Any]],
    notes: Sequence[str] = (),
) -> ResultTable:
    """Build a result table, leaving out empty columns.

    Each column is given as a key of the rows, a heading and a format.
    """
    return {
        "key": key,
        "title": title,
        "caption": caption,
        "columns": [
            {"key": name, "heading": heading, "format": spec}
            for name, heading, spec in columns
            if any(row.get(name) is not None for row in rows)
        ],
        "rows": list(rows),
        "notes": list(notes),
    }


def _with_inks(measurements: Measurements, inks: Sequence[int] | None) -> Measurements:
    if inks is None:
        return measurements
    assert measurements.space and measurements.space.names and measurements.device is not None
    space = DeviceSpace.of_inks([measurements.space.names[ink] for ink in inks])
    return replace(measurements, space=space, device=measurements.device[:, list(inks)])
