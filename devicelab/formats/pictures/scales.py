"""Where a cube does not say which stored value is a perfect diffuser, its values show it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from devicelab.core.advice import option
from devicelab.core.errors import DevicelabError
from devicelab.formats.ink_images import Block
from devicelab.formats.pictures.picture import Tell

_CURE = f"{option('white_value')} gives the stored value of a perfect white"
_SAMPLES_A_BAND = 1000
_HIGHEST_SHARE = 99.5  # percent; what lies above may be highlights
_BRIGHTEST = 2.0  # as a reflectance, with brighteners and gloss
_DARKEST_PERCENT = 5  # below it, gloss or noise on a scale of 1 is the likelier
_BRIGHTEST_PERCENT = 160  # above it, 255 is as likely a white as 100
_LIKE_TEN_THOUSAND = (4095, 12_000)  # past 12 bits, and as 16 bits darker than a grey card


def white_value(blocks: Iterable[Block], stored: np.dtype[Any], name: str, tell: Tell) -> float:
    """Judge the value of white from a sample of the whole cube."""
    sample = np.concatenate([_sample(block) for block in blocks])
    if not len(sample):
        raise DevicelabError(f"{name} has no pixel with a whole spectrum. Check the file.")
    level = float(np.percentile(sample, _HIGHEST_SHARE))
    is_short = stored.kind == "u" and stored.itemsize <= 2
    if is_short and not _LIKE_TEN_THOUSAND[0] < level <= _LIKE_TEN_THOUSAND[1]:
        white = np.iinfo(stored).max
        is_dark = sample.max() <= (110 if white == 255 else 17_000)
        other = "percentages" if white == 255 else "on a scale of 10000, or of 12 or 14 bits"
        doubt = f" They reach only {sample.max():g}, so they may be {other}:" if is_dark else ""
        tell(f"The values of {name} are taken from 0 to {white}.{doubt} {_CURE}.")
        return white
    if level <= _DARKEST_PERCENT and stored.kind == "f":
        return 1
    if level <= _BRIGHTEST_PERCENT:
        tell(f"The values of {name} reach {level:.4g}, and are taken as percentages. {_CURE}.")
        return 100
    if stored.kind != "f" and 1100 < level <= 10_000 * _BRIGHTEST:
        tell(f"The values of {name} reach {level:.0f}, and 10000 is taken as white. {_CURE}.")
        return 10_000
    raise DevicelabError(
        f"The values of {name} reach {level:.5g}, which fits no usual scale of reflectance. "
        f"{_CURE}."
    )


def _sample(block: Block) -> Block:
    pixels = block.reshape(-1, block.shape[2])
    peaks = pixels[:: max(1, len(pixels) // _SAMPLES_A_BAND) | 1].max(axis=1)
    return np.asarray(peaks[np.isfinite(peaks)])
