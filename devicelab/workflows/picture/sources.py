"""What `print` makes of its image: inks in the lab's order and at the paper's full scale."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block, InkImage, Layer, ignored_text, inks_alone, joined
from devicelab.formats.ink_tiff import open_ink_tiff
from devicelab.lab.records import RunSettings
from devicelab.workflows.picture.setup import PrintSetup
from drivers.halftone.bands import LARGEST_VALUE

_DIRECTIONS = {None: None, False: "one", True: "both"}
_SCALE_SLACK = 1e-6
_ROUNDING = LARGEST_VALUE // 255  # by which a converted 8-bit value may pass full ink


def separated_image(
    path: Path, setup: PrintSetup, warn: Callable[[str], None], stack: ExitStack
) -> InkImage:
    """Open a TIFF of inks as an image with a 16-bit channel for each of the lab's inks."""
    images = stack.enter_context(open_ink_tiff(path))
    if len(images) > 1 and any(each.channels > 1 for each in images):
        raise DevicelabError(f"{path} holds {len(images)} pages. Save the one to print by itself.")
    if ignored := ignored_text(images[0].name, images[0].channels, images[0].extras):
        warn(ignored)
    image, settings = joined([*map(inks_alone, images)]), setup.settings
    stated, recipe = image.printing, settings.recipe
    if image.is_decoded_job:
        raise DevicelabError(
            f"{path} holds dots. Encode them with `job encode` and {option('dots')}."
        )
    places = _places(image, settings, warn)
    ways = (
        ("printer", stated.printer, recipe.printer),
        ("paper", stated.paper, recipe.paper),
        ("kind of paper", stated.paper_kind, settings.paper_kind),
        ("direction", _DIRECTIONS[stated.bidirectional], _DIRECTIONS[recipe.bidirectional]),
        ("halftone", stated.halftone, recipe.halftone),
    )
    setup.object(
        [
            f"{path} was separated for the {what} {theirs!r} and is printed with {ours!r}, so "
            "its colours will be off. Print the picture that it was made from."
            for what, theirs, ours in ways
            if theirs not in (None, ours)
        ]
    )
    # One with a full scale but no paper may be by a model of this lab's export.
    if image.model and (stated.paper == recipe.paper or stated.full_scale is None):
        setup.judge_separation(path, image.model)
    gain = (stated.full_scale or recipe.full_scale) / recipe.full_scale
    if stated.full_scale is None:
        warn(f"{path} records no full scale, and gets the paper's {100 * recipe.full_scale:g} %.")
    elif abs(gain - 1) > _SCALE_SLACK:
        warn(
            f"{path} was made for a full scale of {100 * stated.full_scale:g} %. Its values are "
            f"converted to the paper's {100 * recipe.full_scale:g} %, which lays the same ink."
        )

    def blocks() -> Iterator[Block]:
        for band in image.bands(places, len(settings.space), scaled=True):
            factor = gain * (LARGEST_VALUE // np.iinfo(band.dtype).max)
            if int(band.max()) * factor > LARGEST_VALUE + gain * _ROUNDING:
                raise DevicelabError(
                    f"{path} asks for more of one ink than the paper's full scale of "
                    f"{100 * recipe.full_scale:g} %. Separate it again with this paper's model."
                )
            if factor != 1:
                band = np.minimum(np.rint(band * np.float32(factor)), LARGEST_VALUE)
            yield band.astype(np.uint16, copy=False)

    return replace(image, layers=(Layer(len(settings.space), LARGEST_VALUE, blocks),))


def _places(image: InkImage, settings: RunSettings, warn: Callable[[str], None]) -> list[int]:
    space = settings.space
    ours = [name.upper() for name in space.labels]
    if space.is_rgb and image.colours == "RGB":
        return [0, 1, 2]
    if image.inks is None and image.channels <= len(ours) and not space.is_rgb:
        taken = ", ".join(ours[: image.channels])
        warn(f"{image.name} does not name its inks. Its channels are taken as {taken}.")
        return list(range(image.channels))
    theirs = [name.upper() for name in image.inks or ()]
    if space.is_rgb or not theirs or not set(theirs) <= set(ours):
        inks = f"the inks {', '.join(theirs)}" if theirs else f"{image.channels} channels"
        raise DevicelabError(
            f"{image.name} has {inks}, and the lab has {space}. Print the picture that it was "
            "made from, or separate that with the lab's model."
        )
    return [ours.index(name) for name in theirs]
