"""Fitting a printer model, and using it in both directions."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devicelab.analysis import file_models
from devicelab.core import measurements as core
from devicelab.core.arrays import Floats
from devicelab.core.errors import DevicelabError
from devicelab.library import arrays
from devicelab.library.measurements import (
    FilePath,
    Measurements,
    Spectrum,
    light_of,
    patches_in,
    path_of,
    read_only,
)
from devicelab.library.messages import naming_its_keywords, warn
from devicelab.library.products import GreyCurves, Profile, SeparatedPicture
from devicelab.library.separating import (
    InkOptions,
    SeparationOptions,
    check_choice,
    separated,
    settings_of,
)
from devicelab.models import model as fitted
from devicelab.models import store
from devicelab.models.names import DEFAULT_MODEL
from devicelab.models.soundness import doubt_of
from devicelab.separation.names import INTENTS, NO_COPYRIGHT

_TITLE = "the model"


class _Answer(Measurements):
    """What a model gives always has device values and Lab, and a type checker should know it."""

    def __init__(self, **_: object) -> None:
        raise TypeError(f"A {type(self).__name__} comes from a `Model`. Make `Measurements`.")

    @property
    def inks(self) -> tuple[str, ...]:
        inks = super().inks
        assert inks is not None
        return inks

    @property
    def device(self) -> Floats:
        device = super().device
        assert device is not None
        return device

    @property
    def lab(self) -> Floats:
        lab = super().lab
        assert lab is not None
        return lab


class Prediction(_Answer):
    """Device values with the colours that a model gives for them."""

    _model: fitted.Model

    def __getitem__(self, rows: slice | ArrayLike) -> Self:
        picked = super().__getitem__(rows)
        picked._model = self._model
        return picked

    @cached_property
    def de95(self) -> Floats | None:
        """The CIEDE2000 that 95 % of prints stay within, if the model knows it."""
        return read_only(self._model.predict(self.device).de95)


class Separation(_Answer):
    """Device values with the colours that they print, in the order of the colours wanted."""

    @property
    def error(self) -> Floats:
        """The CIEDE2000 that remains by the model, under the light that was matched."""
        return np.array(self._patches.columns["DE"], dtype=float)

    @property
    def in_gamut(self) -> NDArray[np.bool_]:
        return np.array([text == "1" for text in self._patches.columns["IN_GAMUT"]])


class Model:
    """A function from device values to colour. `fit`, `load_model` and `characterize` give one."""

    def __init__(self, _model: fitted.Model) -> None:
        if not isinstance(_model, fitted.Model):
            raise TypeError("A Model comes from `fit(measurements)` or `load_model(path)`.")
        self._model = _model

    def __repr__(self) -> str:
        return f"<Model {self.name}: inks {self._model.space}>"

    @property
    def name(self) -> str:
        return self._model.name

    @property
    def inks(self) -> tuple[str, ...]:
        """The columns of the device values that it takes and gives."""
        return self._model.space.labels

    @property
    def wavelengths_nm(self) -> Floats | None:
        """None for a model of Lab alone."""
        return read_only(self._model.wavelengths_nm)

    @property
    def simulated(self) -> bool:
        return self._model.simulated

    @property
    def doubt(self) -> str | None:
        """What is wrong with its data, if it was forced or fitted with a warning."""
        return doubt_of(self._model)

    @property
    def figures(self) -> Mapping[str, Any]:
        """The JSON keys of the `fit` or `update` that gave it, which its file keeps."""
        return deepcopy(file_models.figures_of(self._model))

    def predict(self, device: ArrayLike | Measurements) -> Prediction:
        """An array is patches by `inks`, from 0 to 1. Measurements are matched by their inks."""
        if isinstance(device, Measurements):
            query = device._patches
        else:
            rows = arrays.device_rows(device, space := self._model.space)
            query = core.Measurements(arrays.SOURCE, core.counted_ids(len(rows)), space, rows)
        self._told()
        patches = file_models.predict_query(self._model, _TITLE, query, warn, with_de95=False)
        prediction = Prediction._of(patches)
        prediction._model = self._model
        return prediction

    @naming_its_keywords
    def separate(
        self,
        colours: ArrayLike | Measurements,
        *,
        wavelengths_nm: ArrayLike | None = None,
        **options: Unpack[SeparationOptions],
    ) -> Separation:
        """Find the device values that print the colours.

        An array is patches by Lab, or spectra if `wavelengths_nm` is given. The keywords are the
        options of the command `separate`, with 1 in place of 100 %: `ink_limit=2.5` bounds the
        sum, and `channel_limits={"K": 0.8}` one ink.
        """
        if isinstance(colours, Measurements) and wavelengths_nm is not None:
            raise DevicelabError(
                "These colours have their wavelengths. Leave out `wavelengths_nm`."
            )
        if not isinstance(colours, Measurements):
            colours = (
                Measurements(lab=colours)
                if wavelengths_nm is None
                else Measurements(spectra=colours, wavelengths_nm=wavelengths_nm)
            )
        return Separation._of(
            separated(
                self._told()._model, colours._patches, settings_of(options, known_inks=self.inks)
            )
        )

    @naming_its_keywords
    def separate_picture(
        self,
        pixels: ArrayLike | FilePath,
        *,
        intent: str | None = None,
        black_point_compensation: bool = False,
        image_profile: FilePath | None = None,
        source_gamut: FilePath | None = None,
        quad: FilePath | None = None,
        lab: bool = False,
        wavelengths_nm: ArrayLike | None = None,
        **options: Unpack[SeparationOptions],
    ) -> SeparatedPicture:
        """Separate a picture's file, or an array of rows by columns by channels.

        An array is grey, RGB or CMYK, as uint8, uint16 or 0 to 1. With `lab` it is Lab, and with
        `wavelengths_nm` reflectance. The other keywords are the options of the command `separate`.
        """
        from devicelab.library.pictures import picture_of
        from devicelab.separation.images import choices, separated
        from devicelab.separation.separator import Separator

        check_choice("intent", intent or INTENTS[0], INTENTS)
        if black_point_compensation and intent == "absolute":
            raise DevicelabError("The absolute intent has no black-point compensation.")
        names = (
            None if name is None else str(path_of(name)) for name in (image_profile, source_gamut)
        )
        rendering = choices.Rendering(
            intent,
            black_point_compensation,
            next(names),
            next(names),
            path_of(quad) if quad else None,
        )
        separator = Separator(self._told()._model, settings_of(options, known_inks=self.inks))
        with picture_of(pixels, wavelengths_nm, is_lab=lab) as picture:
            return SeparatedPicture(separated.SeparatedPicture(picture, separator, rendering, warn))

    @naming_its_keywords
    def profile(
        self,
        description: str = "devicelab",
        *,
        rgb: bool = False,
        illuminant: FilePath | Spectrum = "D50",
        source_gamut: FilePath | None = None,
        ink_names: Sequence[str] | None = None,
        copyright: str = NO_COPYRIGHT,
        **options: Unpack[InkOptions],
    ) -> Profile:
        """Make an ICC output profile, or with `rgb` one that stands for all of `print`."""
        from devicelab.separation.icc.profile import ProfileOrder, Profiler

        order = ProfileOrder(
            description,
            copyright,
            settings_of(options, InkOptions, self.inks),
            None if ink_names is None else arrays.names_in(ink_names, [str(ink_names)]),
            light_of(illuminant),
            None if source_gamut is None else str(path_of(source_gamut)),
        )
        profiler = Profiler(self._told()._model, order, warn)
        return Profile(profiler.of_rgb() if rgb else profiler.of_printer())

    @naming_its_keywords
    def monochrome(
        self,
        tone: str | Sequence[float] | None = None,
        *,
        highlight_tone: str | Sequence[float] | None = None,
        shadow_tone: str | Sequence[float] | None = None,
        **options: Unpack[InkOptions],
    ) -> GreyCurves:
        """Make black-and-white curves, linear in L*. A tone is a name, or a* and b*."""
        from devicelab.separation.monochrome import grey_curves

        tones = (tone if own is None else own for own in (highlight_tone, shadow_tone))
        settings = settings_of(options, InkOptions, self.inks)
        return GreyCurves(grey_curves(self._told()._model, settings, warn, *tones))

    @naming_its_keywords
    def update(
        self, measurements: Measurements, *, changed_inks: Sequence[str] = (), force: bool = False
    ) -> "Model":
        """A new model, adapted to a few dozen patches from after a change of ink or paper.

        Unsound data is refused, unless `force`.
        """
        changed = [changed_inks] if changed_inks in self.inks else list(changed_inks)
        patches, names = patches_in(measurements), list(map(str, changed))
        new, _ = file_models.update_and_score(
            self._model, _TITLE, patches, names, warn, force=force
        )
        return Model(new)._told()

    def save(self, path: FilePath) -> None:
        store.save_model(self._model, path_of(path))

    def _told(self) -> Self:
        if self.doubt:
            warn(self.doubt)
        return self


@naming_its_keywords
def fit(
    measurements: Measurements,
    model: str = DEFAULT_MODEL,
    *,
    force: bool = False,
    **options: float | str,
) -> Model:
    """Fit the model of this name. `options` are those of the command's `--set`, such as n=2.

    Rows whose ROLE is verify are kept from the fit, and the model is scored on them. Unsound
    data is refused, unless `force`.
    """
    texts = {name: str(value) for name, value in options.items()}
    found, figures = file_models.fit_and_score(patches_in(measurements), model, texts, force=force)
    if figures["suspects"]:
        warn(f"Left out, as they disagree with the rest: {', '.join(figures['suspects'])}")
    return Model(found)._told()


def load_model(path: FilePath) -> Model:
    """Open a file that `Model.save`, `fit`, `update` or a lab's run wrote."""
    return Model(store.load_model(path_of(path)))._told()
