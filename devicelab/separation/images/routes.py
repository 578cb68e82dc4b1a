"""Which way a picture takes to its inks, by its kind, its profile and the user's choices."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from devicelab.core.advice import option
from devicelab.core.arrays import Floats
from devicelab.core.colorimetry import spectra_to_lab
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block
from devicelab.formats.pictures.colour_spaces import ColourSpace, space_named
from devicelab.formats.pictures.picture import Kind, Picture, Tell
from devicelab.formats.quad import LEVELS
from devicelab.separation.images.aiming import Aim
from devicelab.separation.images.choices import NO_PROFILE, Rendering
from devicelab.separation.images.converters import (
    Converter,
    Mapped,
    Matching,
    distinct_pixels,
    shares,
)
from devicelab.separation.images.device_cmyk import cmyk_converter
from devicelab.separation.images.grey_curves import CurveAim
from devicelab.separation.images.table import ColourTable
from devicelab.separation.separator import Separator
from drivers.halftone.bands import LARGEST_VALUE, Values

MOST_MATCHED_LAB_PIXELS = 1_200_000  # beyond it, even the whole table is less work

_NODES = {Kind.GREY: (1025,), Kind.RGB: (65,) * 3, Kind.CMYK: (17,) * 4}
_LAB_LOW, _LAB_SPAN = np.array([0, -128, -128]), np.array([100, 256, 256])
_EVEN_SHARE = 0.05  # keeps the nodes apart where a profile's tone curve is flat


@dataclass(frozen=True, slots=True)
class Route:
    convert: Converter
    intent: str | None  # None for CMYK that is taken as ink, and for black-and-white curves


def route_for(picture: Picture, separator: Separator, rendering: Rendering, tell: Tell) -> Route:
    if rendering.quad:
        return Route(_black_and_white(picture, separator, rendering, tell), None)
    if picture.kind in (Kind.SPECTRA, Kind.LAB):
        if rendering.profile:
            raise DevicelabError(
                f"{picture.name} is a {picture.kind} image, which needs no profile. "
                f"Leave out {option('image_profile')}."
            )
        intent = _intent(rendering, "absolute")
        return Route(_measured(picture, Aim(separator, intent, rendering)), intent)
    separator.objective(spectra=False)  # refuses one that needs spectra
    space = _space(picture, rendering, tell)
    if space is None:
        if rendering.intent or rendering.black_point_compensation:
            raise DevicelabError(
                f"The CMYK of {picture.name} is taken as ink, to which no intent applies. Leave "
                f"that out, or say what its colours are with {option('image_profile')}."
            )
        convert = cmyk_converter(picture.name, separator)
        if not rendering.profile:
            tell(
                f"{picture.name} has no profile, so its CMYK is taken as ink. To match the colours "
                f"of a press, name its profile with {option('image_profile')}."
            )
        return Route(convert, None)
    is_converted = space.is_of_a_printer and space.kind is not Kind.CMYK
    intent = _intent(rendering, "relative" if is_converted else "perceptual")
    if is_converted and not rendering.intent:
        tell(f"{picture.name} is converted to a printer's profile, so its colours are kept.")
    nodes = _NODES[picture.kind]
    corners = np.array(list(product((0.0, 1.0), repeat=len(nodes))))
    aim = Aim(separator, intent, rendering, max(0.0, float(space.lab(corners)[:, 0].min())))

    def lab(values: Floats) -> Floats:
        return space.lab(values, absolute=intent == "absolute")

    return Route(_tabled(aim, lab, [_even_in_lightness(space, nodes[0])] * len(nodes)), intent)


def _tabled(aim: Aim | CurveAim, lab: Callable[[Floats], Floats], axes: list[Floats]) -> Converter:
    table = ColourTable(axes, len(aim.separator.model.space), lambda values: aim.inks(lab(values)))
    return Mapped(aim.separator, table, lambda pixels: aim.wanted(lab(shares(pixels))))


def _black_and_white(
    picture: Picture, separator: Separator, rendering: Rendering, tell: Tell
) -> Converter:
    """Return the converter through the curves. Greys with no profile index them as they are."""
    assert rendering.quad is not None
    if replace(rendering, quad=None, profile=None) != Rendering():
        raise DevicelabError(
            f"No intent applies to the curves of {option('quad')}. Leave that out."
        )
    aim, nodes = CurveAim(separator, rendering.quad, tell), _NODES.get(picture.kind)
    if nodes is None:
        return _measured(picture, aim)
    is_bare = rendering.profile == NO_PROFILE if rendering.profile else not picture.profile
    if picture.kind is Kind.GREY and is_bare:
        return _tabled(aim, lambda grey: grey * [100, 0, 0], [np.linspace(0, 1, LEVELS)])
    if (space := _space(picture, rendering, tell)) is None:
        raise DevicelabError(
            f"{picture.name} is CMYK with no profile. Say what its colours are with "
            f"{option('image_profile')}."
        )
    return _tabled(aim, space.lab, [_even_in_lightness(space, nodes[0])] * len(nodes))


def _intent(rendering: Rendering, usual: str) -> str:
    intent = rendering.intent or ("relative" if rendering.black_point_compensation else usual)
    if rendering.source_gamut and intent not in ("perceptual", "saturation"):
        raise DevicelabError(
            f"The {intent} intent makes no room for a source gamut. Add "
            f"{option('intent', 'perceptual')}, or leave out {option('source_gamut')}."
        )
    return intent


def _space(picture: Picture, rendering: Rendering, tell: Tell) -> ColourSpace | None:
    if rendering.profile and rendering.profile.lower() != NO_PROFILE:
        space = space_named(rendering.profile)
    elif picture.profile and not rendering.profile:
        space = ColourSpace(picture.profile, f"the profile in {picture.name}")
        if picture.kind is Kind.CMYK:
            tell(
                f"{picture.name} has a profile, and its colours are matched. To take its CMYK as "
                f"ink, add {option('image_profile', NO_PROFILE)}."
            )
    elif picture.kind is Kind.CMYK:
        return None
    else:
        if not rendering.profile:
            tell(f"{picture.name} has no profile, and is taken as sRGB.")
        return space_named("srgb")
    if space.kind is not picture.kind and (space.kind, picture.kind) != (Kind.RGB, Kind.GREY):
        raise DevicelabError(
            f"{picture.name} is {picture.kind}, but {space.name} is for {space.kind}. "
            f"Name one that fits with {option('image_profile')}."
        )
    return space


def _even_in_lightness(space: ColourSpace, count: int) -> Floats:
    """Return nodes that serve the shadows as well in a linear space as in sRGB."""
    if space.kind is Kind.CMYK:
        return np.linspace(0, 1, count)
    values = np.linspace(0, 1, 1025) ** 2
    lightness = np.maximum.accumulate(space.lab(values[:, None])[:, 0])
    places = (lightness - lightness[0]) / 100 + _EVEN_SHARE * values
    return np.asarray(np.interp(np.linspace(0, places[-1], count), places, values))


def _measured(picture: Picture, aim: Aim | CurveAim) -> Converter:
    separator, from_nm = aim.separator, picture.wavelengths_nm
    if from_nm is not None and isinstance(aim, Aim) and aim.intent == "absolute":
        to_nm, averaged = _averaging(from_nm, separator.model.wavelengths_nm)
        return Matching(separator, lambda pixels: separator.from_spectra(averaged(pixels), to_nm))

    def lab(pixels: Block) -> Floats:
        return pixels.astype(np.float64) if from_nm is None else spectra_to_lab(pixels, from_nm)

    def each(colours: Floats) -> Values:
        distinct, places = distinct_pixels(colours)
        return aim.inks(distinct)[places]

    is_small = picture.rows * picture.columns <= MOST_MATCHED_LAB_PIXELS
    inks = each if is_small else _lab_table(aim.inks, len(separator.model.space))
    return Mapped(separator, lambda pixels: inks(lab(pixels)), lambda some: aim.wanted(lab(some)))


def _lab_table(separate: Callable[[Floats], Values], inks: int) -> Callable[[Floats], Values]:
    """Return a function that looks up the inks for Lab in a table.

    Its nodes are closest near the greys, and 0 for a* and b* is a whole number on one.
    """
    away = np.linspace(-1, 1, 97)
    chroma = np.interp(away * (0.4 + 0.6 * abs(away)), (-1, 0, 1), (0, 32768 / LARGEST_VALUE, 1))
    step = _LAB_SPAN / np.array([LARGEST_VALUE, 65536, 65536])
    table = ColourTable(
        [np.linspace(0, 1, 81), chroma, chroma],
        inks,
        lambda values: separate(values * LARGEST_VALUE * step + _LAB_LOW),
    )
    return lambda lab: table(
        np.clip(np.rint((lab - _LAB_LOW) / step), 0, LARGEST_VALUE).astype(np.uint16)
    )


def _averaging(from_nm: Floats, model_nm: Floats | None) -> tuple[Floats, Callable[[Block], Block]]:
    """Return the wavelengths to use, and a function that brings spectra to them.

    Bands much finer than the model's are averaged as an instrument would, not picked from.
    """
    if model_nm is None or np.diff(from_nm).max() > 0.75 * (step := np.diff(model_nm).min()):
        return from_nm, lambda spectra: spectra
    to_nm = model_nm[(model_nm >= from_nm[0]) & (model_nm <= from_nm[-1])]
    weights = np.maximum(1 - abs(from_nm[:, None] - to_nm) / step, 0)
    weights = (weights / weights.sum(axis=0)).astype(np.float32)
    return to_nm, lambda spectra: spectra @ weights
