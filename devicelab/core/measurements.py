"""The measurement set: what files, labs and models hand to each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.device_space import GREY, GREY_BLACK, GREY_WHITE, DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.viewing import Viewing

PRINTER = "OUTPUT"  # the device class, as ArgyllCMS names it


def counted_ids(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def number_texts(values: Floats, decimals: int) -> tuple[str, ...]:
    """Return a text column of `Measurements`, from one finite number a patch."""
    return tuple(f"{value:z.{decimals}f}" for value in values.tolist())


@dataclass(frozen=True, slots=True)
class Conditions:
    """How patches were printed and read; None where nobody said."""

    instrument: str | None = None
    filter: str | None = None  # M0 to M3 of ISO 13655, or the filter's own name
    standard: str | None = None  # the calibration standard: GMDI or XRGA
    backing: str | None = None
    printing: str | None = None  # printer, paper, halftone and full scale, as a lab states them
    geometry: str | None = None  # such as 45/0, d/8 or transmission
    lamp: str | None = None  # A, D50 or D65, where a file names its source and nothing more

    @property
    def is_transmission(self) -> bool:
        return "transmi" in (self.geometry or "").lower()


@dataclass(frozen=True, slots=True)
class StatedLimits:
    """The ink limits that ArgyllCMS takes from a file, as ink values; None where nobody said."""

    total: float | None = None
    black: float | None = None

    @classmethod
    def lowest(cls, limits: Sequence["StatedLimits"]) -> "StatedLimits":
        totals, blacks = ([each.total for each in limits], [each.black for each in limits])
        return cls(*(min(filter(None, stated), default=None) for stated in (totals, blacks)))


@dataclass(frozen=True, eq=False)
class Measurements:
    """Patches in rows. A chart has no colour, and spot readings have no device values."""

    source: str  # the file or lab, for messages
    ids: tuple[str, ...]
    space: DeviceSpace | None = None
    device: Floats | None = None  # patches by channels, 0 to 1; for RGB, 1 is bare paper
    wavelengths_nm: Floats | None = None
    spectra: Floats | None = None  # patches by bands; 1.0 is a perfect diffuser
    stated_lab: Floats | None = None  # D50, 2 degrees; used only where there are no spectra
    conditions: Conditions = Conditions()
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # such as ROLE
    simulated: bool = False
    has_ids: bool = True  # False where a file has none, and `ids` only count its rows
    limits: StatedLimits = StatedLimits()
    # Only `convert` and `compare` take files for which these two differ from their defaults.
    device_class: str = PRINTER
    stated_viewing: Viewing = Viewing()  # noqa: RUF009 (frozen)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def has_colour(self) -> bool:
        return self.spectra is not None or self.stated_lab is not None

    @property
    def is_emissive(self) -> bool:
        return self.device_class in ("DISPLAY", "EMISINPUT")

    @cached_property
    def lab(self) -> Floats:
        if self.spectra is not None and self.wavelengths_nm is not None:
            return spectra_to_lab(self.spectra, self.wavelengths_nm)
        if self.stated_lab is None:
            raise DevicelabError(
                f"{self.source} is a chart without readings. Use a file with spectra or Lab."
            )
        return self.stated_lab

    def name_column(self) -> dict[str, tuple[str, ...]]:
        """Return the SAMPLE_NAME column, if any.

        It alone carries over to these patches' results.
        """
        return {name: texts for name, texts in self.columns.items() if name == "SAMPLE_NAME"}

    def require_print_under_d50(self, use: str) -> None:
        if self.device_class != PRINTER or self.stated_viewing != Viewing():
            raise DevicelabError(
                f"{self.source} is not of a print under D50 and the 2 degree observer, "
                f"so it cannot be {use}. Convert it alone."
            )

    def select(self, rows: Sequence[int]) -> "Measurements":
        places = np.asarray(rows, dtype=np.intp)

        def pick(values: Floats | None) -> Floats | None:
            return None if values is None else values[places]

        return replace(
            self,
            ids=tuple(self.ids[row] for row in places),
            device=pick(self.device),
            spectra=pick(self.spectra),
            stated_lab=pick(self.stated_lab),
            columns={
                name: tuple(texts[row] for row in places) for name, texts in self.columns.items()
            },
        )

    def device_in(self, space: DeviceSpace, owner: str) -> Floats:
        """The device values in the channel order of `space`, which is that of `owner`."""
        columns = None if self.space is None else space.columns_in(self.space)
        if columns is None or self.device is None:
            found = "no ink values" if self.space is None else f"the inks {self.space}"
            raise DevicelabError(
                f"{self.source} has {found}, but {owner} has {space}. "
                f"Use a file with the fields {' '.join(space.fields)}."
            )
        if self.space and self.space.fields == (GREY,) and space.fields == (GREY_WHITE,):
            return 1 - self.device  # a bare grey value runs as its owner's do
        return self.device[:, columns]

    def with_grey_direction(self) -> "Measurements":
        """Mark a bare grey field as counting ink or light, if the readings show which."""
        if self.space is None or self.space.fields != (GREY,) or self.device is None:
            return self
        if not self.has_colour or not len(self) or not np.ptp(self.device):
            return self
        if np.cov(self.device[:, 0], self.lab[:, 0])[0, 1] <= 0:
            return replace(self, space=replace(self.space, fields=(GREY_BLACK,)))
        return replace(
            self, space=replace(self.space, fields=(GREY_WHITE,)), device=1 - self.device
        )
