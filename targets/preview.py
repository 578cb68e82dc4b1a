"""A rough picture of a sheet, from nothing but its inks' names."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageColor

from targets.render import FULL_INK

INK_COLOURS = {
    "K": "#1e1e1e",
    "C": "#00a0e4",
    "M": "#e4007f",
    "Y": "#ffec00",
    "LC": "#8cd4f4",
    "LM": "#f4a0c8",
    "LK": "#a0a0a0",
    "LLK": "#cdcdcd",
    "PK": "#1e1e1e",
    "MK": "#282828",
    "GO": "#f5f5ee",
    "G": "#00a860",
    "O": "#ff7a00",
    "R": "#e42020",
    "B": "#2838a0",
    "V": "#6432a0",
}


def preview_of(
    bands: Iterable[NDArray[np.uint16]],
    inks: Sequence[str],
    page_dots: tuple[int, int],
    corner_dots: tuple[int, int],
) -> Image.Image:
    amounts = np.concatenate(list(bands)).astype(np.float32) / FULL_INK
    light = np.ones((*amounts.shape[:2], 3), np.float32)
    for channel, ink in enumerate(inks):
        absorbed = 1 - np.array(ImageColor.getrgb(INK_COLOURS.get(ink, "grey")), np.float32) / 255
        light *= 1 - amounts[..., channel, None] * absorbed
    page = Image.new("RGB", page_dots, "white")
    page.paste(Image.fromarray(np.round(255 * light).astype(np.uint8)), corner_dots)
    return page
