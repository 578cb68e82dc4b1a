"""A rough picture of a sheet, from nothing but its inks' names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from targets.render import FULL_INK, Artwork

_SHRINK = 6
_UNKNOWN_SRGB = (128, 128, 128)
_SOLID_SRGB = {
    "K": (28, 28, 30),
    "C": (10, 160, 225),
    "M": (225, 25, 130),
    "Y": (255, 235, 15),
    "G": (15, 165, 100),
    "O": (250, 125, 25),
    "R": (225, 40, 40),
    "B": (40, 65, 170),
    "V": (100, 50, 160),
    "LC": (140, 210, 240),
    "LM": (245, 160, 200),
}


def preview_of(artwork: Artwork, inks: Sequence[str], page_dots: tuple[int, int]) -> Image.Image:
    small = replace(artwork, dpi=artwork.dpi / _SHRINK)
    amounts = np.concatenate(list(small.bands())).astype(np.float32) / FULL_INK
    light = np.ones((*amounts.shape[:2], 3), np.float32)
    for channel, ink in enumerate(inks):
        absorbed = 1 - np.array(_SOLID_SRGB.get(ink, _UNKNOWN_SRGB), np.float32) / 255
        light *= 1 - amounts[..., channel, None] * absorbed
    page = Image.new("RGB", (page_dots[0] // _SHRINK, page_dots[1] // _SHRINK), "white")
    centre_x, centre_y = small.centre_dots
    corner = (page.width // 2 - centre_x, page.height // 2 - centre_y)
    page.paste(Image.fromarray(np.round(255 * light).astype(np.uint8)), corner)
    return page
