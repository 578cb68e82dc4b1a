"""A fitted model: a function from device values to colour, and what it holds for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from devicelab.core.arrays import Floats
from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.core.printing import PrintRecipe
from devicelab.models.bands import bands_to_lab
from devicelab.models.evidence import Evidence
from devicelab.models.names import TRAITS, Traits
from devicelab.models.support import Support

Indices: TypeAlias = NDArray[np.intp]

_CHUNK_PATCHES = 256
_ROUNDING = 1e-6
_INK_STEP = 1e-5
_AREA_SLACK = 0.005  # areas from a file are rounded


class Predictor(Protocol):
    """The mathematics of one kind of model.

    It may also have `jacobian(ink)`, patches by bands by inks, and `de95(ink)`, one for each patch.
    """

    def reflectance(self, ink: Floats) -> Floats:
        """Predict reflectance, patches by bands, which is never negative.

        `ink` is patches by inks, where 0 is bare paper.
        """

    def arrays(self) -> dict[str, Floats]:
        """Return all the arrays that define the prediction."""


@dataclass(frozen=True, eq=False)
class Prediction:
    lab: Floats
    spectra: Floats | None
    _find_de95: Callable[[], Floats] | None = field(default=None, repr=False)

    @cached_property
    def de95(self) -> Floats | None:
        """The CIEDE2000 that 95 % of prints stay within. It is costly, so it is found on demand."""
        return None if self._find_de95 is None else self._find_de95()


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    name: str
    space: DeviceSpace
    wavelengths_nm: Floats | None  # None for a model of Lab alone
    recipe: PrintRecipe | None
    conditions: Conditions
    simulated: bool
    largest_total_ink: float | None  # among the patches behind it; None for RGB
    provenance: Mapping[str, Any]
    predictor: Predictor
    options: Mapping[str, Any] = field(default_factory=dict)  # those that were set
    found: Mapping[str, Any] = field(default_factory=dict)  # what the fit chose, such as n
    largest_inks: tuple[float, ...] | None = None  # the most of each that it covers; None for RGB
    evidence: Evidence | None = None  # None in a file of format 1
    stated_support: Support | None = None  # None leaves it to be found from the patches

    @property
    def traits(self) -> Traits:
        return TRAITS[self.name]

    @property
    def support(self) -> Support:
        """The part of its ink limits that its patches cover."""
        return self.stated_support or _support_of_patches(self)

    def with_support_for(self, old: "Model", ink: Floats) -> "Model":
        """Return this model with the support of `old`, widened to cover these ink amounts."""
        return replace(self, stated_support=old.support.widened(ink, *_extent(self)))

    def predict(self, device: Floats) -> Prediction:
        """Predict the colours of `device`: patches by channels, 0 to 1, in the order of `space`."""
        ink = self._ink(device)
        bands = in_chunks(self.predictor.reflectance, ink)
        de95 = getattr(self.predictor, "de95", None)
        return Prediction(
            bands_to_lab(bands, self.wavelengths_nm),
            None if self.wavelengths_nm is None else bands,
            None if de95 is None else partial(in_chunks, de95, ink),
        )

    def jacobian(self, device: Floats) -> Floats:
        """Return the slope of reflectance by each device value, patches by bands by channels.

        A model of Lab alone has the three bands of `bands.lab_to_bands`.
        """
        numeric = partial(central_differences, self.predictor.reflectance)
        slopes = in_chunks(getattr(self.predictor, "jacobian", numeric), self._ink(device))
        return -slopes if self.space.is_rgb else slopes

    def _ink(self, device: Floats) -> Floats:
        ink = self.space.ink_amounts(checked_device(device, self.space, "The query"))
        if self.traits.is_side_by_side and (row := first_overfull(ink)) is not None:
            raise DevicelabError(
                f"The query has {100 * ink[row].sum():.4g} % of ink in patch {row + 1}, but the "
                f"model {self.name} is for inks side by side. Keep each sum within 100 %."
            )
        return ink


@lru_cache(maxsize=1)
def _support_of_patches(model: Model) -> Support:
    """Return the support of the model's patches, or the whole range if none is known.

    A default model holds patches even without evidence, and after an update the first ones.
    """
    arrays = model.predictor.arrays()
    ink = arrays.get("de95_anchors", arrays.get("centres", np.zeros((0, len(model.space)))))
    if evidence := model.evidence:
        trusted = ~np.isin(evidence.ids, model.provenance.get("suspect_ids", []))
        ink = np.vstack([ink, model.space.ink_amounts(evidence.device[trusted])])
    return Support.around(ink, *_extent(model)) if len(ink) else Support.whole(len(model.space))


def _extent(model: Model) -> tuple[Floats, float]:
    upper = np.array(model.largest_inks or [1.0] * len(model.space))
    return upper, model.largest_total_ink or float(upper.sum())


def first_overfull(ink: Floats) -> int | None:
    """The first patch whose inks cannot lie side by side."""
    rows = np.flatnonzero(ink.sum(axis=1) > 1 + _AREA_SLACK)
    return int(rows[0]) if len(rows) else None


def in_chunks(function: Callable[[Floats], Floats], ink: Floats) -> Floats:
    """Apply `function` to a few patches at a time, which bounds its memory."""
    chunks = np.split(ink, range(_CHUNK_PATCHES, len(ink), _CHUNK_PATCHES))
    return np.concatenate([function(chunk) for chunk in chunks])


def central_differences(
    reflectance: Callable[[Floats], Floats], ink: Floats, step: float = _INK_STEP
) -> Floats:
    """Return the slopes of `reflectance` by central differences, patches by bands by inks.

    At 0 and at 1 the difference is one-sided.
    """
    slopes = []
    for at, nudge in enumerate(step * np.eye(ink.shape[1])):
        more, less = np.minimum(ink + nudge, 1), np.maximum(ink - nudge, 0)
        slopes.append((reflectance(more) - reflectance(less)) / (more - less)[:, at, None])
    return np.stack(slopes, axis=-1)


def checked_device(device: Floats, space: DeviceSpace, source: str) -> Floats:
    """Return the values as floats from 0 to 1, refusing any beyond that by more than rounding."""
    device = np.asarray(device, dtype=np.float64)
    if device.ndim != 2 or device.shape[1] != len(space):
        raise DevicelabError(
            f"{source} has the shape {device.shape}. Give one row a patch, with {space}."
        )
    outside = ~((device >= -_ROUNDING) & (device <= 1 + _ROUNDING))
    if outside.any():
        row, column = np.argwhere(outside)[0]
        raise DevicelabError(
            f"{source} has {100 * device[row, column]:g} % for {space.fields[column]} in patch "
            f"{row + 1}. Keep device values between 0 and 100 %."
        )
    return np.clip(device, 0, 1)
