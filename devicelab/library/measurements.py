"""Patches as arrays, and their files."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from devicelab.core import measurements as core
from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import colour_science
from devicelab.core.colorimetry import xyz_to_lab
from devicelab.core.counting import counted
from devicelab.core.errors import DevicelabError
from devicelab.core.matching import INK_TOLERANCE
from devicelab.core.viewing import Viewing
from devicelab.formats import files
from devicelab.formats.choices import CONDITIONS, Choices
from devicelab.library.arrays import as_rows, patches_of, wavelengths_of
from devicelab.library.messages import naming_its_keywords, warn
from devicelab.separation.lights import light_named, light_weights
from devicelab.separation.settings import Light

if TYPE_CHECKING:
    import colour

FilePath = str | os.PathLike[str]


@runtime_checkable
class Distribution(Protocol):
    """A spectrum as colour-science has it."""

    @property
    def wavelengths(self) -> ArrayLike: ...

    @property
    def values(self) -> ArrayLike: ...


Spectrum = tuple[ArrayLike, ArrayLike] | Distribution  # a light's wavelengths in nm, and its power


class Measurements:
    """Patches in rows, with device values, colours or both. Its arrays are read-only.

    `device` is patches by `inks`, from 0 to 1. `inks` names them, as "CMYK" or ["K", "C", "LC"];
    "RGB" is a driver's input, where 1 is bare paper. `spectra` is patches by `wavelengths_nm`,
    where 1 is a perfect diffuser. `lab`, for patches without spectra, is under D50 and the
    2 degree observer. `ids` count from 1 unless given.
    """

    _patches: core.Measurements

    def __init__(
        self,
        *,
        device: ArrayLike | None = None,
        inks: Sequence[str] | None = None,
        spectra: ArrayLike | None = None,
        wavelengths_nm: ArrayLike | None = None,
        lab: ArrayLike | None = None,
        ids: Sequence[str] | None = None,
    ) -> None:
        self._patches = patches_of(device, inks, spectra, wavelengths_nm, lab, ids)

    @classmethod
    def _of(cls, patches: core.Measurements) -> Self:
        wrapper = cls.__new__(cls)
        wrapper._patches = patches
        return wrapper

    def __len__(self) -> int:
        return len(self._patches)

    def __iter__(self) -> Iterator[Self]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        """The patches that a number, an ID, a slice, a list of numbers or IDs, or a mask picks.

        A SAMPLE_NAME serves as an ID. One that several patches have picks them all.
        """
        index: Any = rows
        if not isinstance(rows, slice) and np.asarray(rows).dtype.kind == "U":
            index = [row for name in np.ravel(index).tolist() for row in self._rows_named(name)]
        return self._of(self._patches.select(np.arange(len(self))[index].ravel().tolist()))

    def _rows_named(self, name: str) -> list[int]:
        for labels in (self.ids, self._patches.columns.get("SAMPLE_NAME", ())):
            if rows := [row for row, label in enumerate(labels) if label == name]:
                return rows
        raise DevicelabError(f"{self._patches.source} has no patch {name!r}. See its `ids`.")

    def find(self, device: ArrayLike, tolerance: float = INK_TOLERANCE) -> Self:
        """The patches that have these device values, or any row of them. There may be none."""
        if self.device is None:
            raise DevicelabError(f"{self._patches.source} has no device values to look up.")
        rows = as_rows(device, "device", self.device.shape[1])
        near = (np.flatnonzero((abs(self.device - row) <= tolerance).all(axis=1)) for row in rows)
        return self[np.concatenate(list(near))]

    def lab_under(self, illuminant: "FilePath | Spectrum", observer: int = 2) -> Floats:
        """Return Lab under a named light, one in a file, or (wavelengths, power).

        The light itself is white. `observer` is 2 or 10 degrees.
        """
        light, nm = light_of(illuminant), self.wavelengths_nm
        viewing = Viewing(light if isinstance(light, str) else "E", observer)
        if self.spectra is None or nm is None:
            if viewing != Viewing():
                raise DevicelabError("These patches have no spectra, which another light needs.")
            return self._patches.lab.copy()
        weights = light_weights(light, nm, observer)
        return xyz_to_lab(self.spectra @ weights, weights.sum(axis=0))

    def __repr__(self) -> str:
        parts = [counted(len(self), "patch")]
        if self.inks:
            parts.append(f"inks {self._patches.space}")
        if (nm := self.wavelengths_nm) is not None:
            parts.append(f"{nm[0]:g} to {nm[-1]:g} nm")
        return f"<{type(self).__name__}: {'; '.join(parts)}>"

    @property
    def ids(self) -> tuple[str, ...]:
        return self._patches.ids

    @property
    def inks(self) -> tuple[str, ...] | None:
        """The columns of `device`: the inks' names, or a file's fields where it has no names."""
        space = self._patches.space
        return None if space is None else space.labels

    @property
    def device(self) -> Floats | None:
        return read_only(self._patches.device)

    @property
    def wavelengths_nm(self) -> Floats | None:
        return read_only(self._patches.wavelengths_nm)

    @property
    def spectra(self) -> Floats | None:
        return read_only(self._patches.spectra)

    @property
    def lab(self) -> Floats | None:
        """Under D50 and the 2 degree observer, from the spectra if there are any."""
        return read_only(self._patches.lab if self._patches.has_colour else None)

    @property
    def columns(self) -> Mapping[str, tuple[str, ...]]:
        """A file's other fields, such as SAMPLE_NAME or ROLE, as text."""
        return dict(self._patches.columns)

    @property
    def conditions(self) -> Mapping[str, str]:
        """What is known of instrument, filter, lamp, geometry, standard, backing and printing."""
        return {name: text for name, text in asdict(self._patches.conditions).items() if text}

    @property
    def simulated(self) -> bool:
        return self._patches.simulated

    def to_colour(self) -> "colour.MultiSpectralDistributions":
        """The spectra as colour-science holds them, labelled by ID."""
        if self.spectra is None:
            raise DevicelabError("These patches have no spectra. colour-science takes `lab` as is.")
        counts = Counter(self.ids)
        labels = [  # it keeps one spectrum a label
            name if counts[name] == 1 else f"{name} (row {row})"
            for row, name in enumerate(self.ids)
        ]
        return colour_science().MultiSpectralDistributions(
            np.array(self.spectra.T), np.array(self.wavelengths_nm), labels
        )

    @staticmethod
    def from_colour(
        spectra: "colour.MultiSpectralDistributions | colour.SpectralDistribution | "
        "Iterable[colour.SpectralDistribution] | Mapping[str, colour.SpectralDistribution]",
        *,
        device: ArrayLike | None = None,
        inks: Sequence[str] | None = None,
    ) -> "Measurements":
        """Reflectances of colour-science, which must share their wavelengths."""
        kinds = colour_science()
        if isinstance(spectra, kinds.MultiSpectralDistributions):
            ids, nm, values = spectra.labels, spectra.wavelengths, spectra.values.T
        else:
            several: Any = spectra.values() if isinstance(spectra, Mapping) else spectra
            each = [several] if isinstance(several, kinds.SpectralDistribution) else list(several)
            if not each or not all(isinstance(one, kinds.SpectralDistribution) for one in each):
                raise TypeError(
                    "Give spectral distributions of colour-science. "
                    "For an array, call `Measurements(spectra=..., wavelengths_nm=...)`."
                )
            if len({tuple(one.wavelengths) for one in each}) != 1:
                raise DevicelabError("Give spectra that share their wavelengths: `align` them.")
            ids, nm = [one.name for one in each], each[0].wavelengths
            values = [one.values for one in each]
        return Measurements(device=device, inks=inks, spectra=values, wavelengths_nm=nm, ids=ids)


def patches_in(measurements: Measurements) -> core.Measurements:
    if not isinstance(measurements, Measurements):
        raise TypeError(
            f"`measurements` is of the type {type(measurements).__name__}. Give what "
            "`read_measurements(path)` or `Measurements(device=..., ...)` returns."
        )
    return measurements._patches


def path_of(path: FilePath) -> Path:
    """No shell stands before a program to expand ~."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's fails on ~draft.txt)


def light_of(light: "FilePath | Spectrum") -> str | Light:
    if isinstance(light, str | os.PathLike):
        return light_named(str(path_of(light)))
    if isinstance(light, Distribution):
        light = light.wavelengths, light.values
    nm = wavelengths_of(light[0])
    power = as_rows(light[1], "power", len(nm))[0]
    if power.min() < 0 or not power.any():
        raise DevicelabError("The power of a light is negative or all 0. Give its spectrum.")
    return Light("from the array", tuple(nm.tolist()), tuple(power.tolist()))


def read_only(values: Floats | None) -> Floats | None:
    if values is None:
        return None
    view = values.view()
    view.flags.writeable = False
    return view


@naming_its_keywords
def read_measurements(
    path: FilePath,
    *more_paths: FilePath,
    mix_conditions: bool = False,
    condition: str | None = None,
    table: int | str | None = None,
    device_scale: float | None = None,
    spectral_scale: float | None = None,
    device_fields: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> Measurements:
    """Read CGATS, CxF3, CSV or .xlsx, by content. Several files become one set, as for `fit`.

    Each keyword settles a doubt, as the command line's option of the same name does.
    """
    from devicelab.models.merging import merge

    if condition is not None and condition.upper() not in CONDITIONS:
        raise DevicelabError(f"There is no condition {condition!r}. Choose M0, M1, M2 or M3.")
    if any(scale is not None and not scale >= 1 for scale in (device_scale, spectral_scale)):
        raise DevicelabError("A scale is the largest value, such as 1, 100 or 255.")
    if not isinstance(device_fields, str | None):
        device_fields = ",".join(device_fields)
    choices = Choices(
        device_scale=device_scale,
        spectral_scale=spectral_scale,
        device_fields=device_fields,
        condition=condition and condition.upper(),
        table=None if table is None else str(table),
        encoding=encoding,
    )
    paths = [path_of(each) for each in (path, *more_paths)]
    sets = files.read_joined(paths, warn=warn, choices=choices)
    return Measurements._of(merge(sets, mix_conditions=mix_conditions))


@naming_its_keywords
def join(first: Measurements, *others: Measurements, mix_conditions: bool = False) -> Measurements:
    """Make one set, as `convert` does. A chart and its readings are joined by ID."""
    from devicelab.core.joining import join_charts
    from devicelab.models.merging import merge

    sets = join_charts([replace(patches_in(each)) for each in (first, *others)], warn)
    return Measurements._of(merge(sets, mix_conditions=mix_conditions))


def write_measurements(measurements: Measurements, path: FilePath) -> None:
    """Write the format that the extension names, whole or not at all.

    .txt and .cgats are CGATS.17, .ti3 is ArgyllCMS's and .cxf is CxF3; or .csv, .tsv and .xlsx.
    """
    files.write_measurements(patches_in(measurements), path_of(path))
