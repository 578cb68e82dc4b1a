"""Lab in a TIFF follows TIFF 6.0, section 23, and Adobe's note of 2002 on ICCLab and 16 bits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from tifffile import PHOTOMETRIC, TiffPage

from devicelab.formats.ink_images import Block
from devicelab.formats.pictures.picture import Picture, Tell

_BEYOND_SRGB = 185  # |a*| + |b*|, which is 180 for its blue, and 256 for a misread grey
_SAMPLES_A_BAND = 200


def lab_of_samples(stored: Block, photometric: int) -> Block:
    if stored.dtype.kind == "f":
        return stored.astype(np.float32)
    size = stored.dtype.itemsize
    step, lab = 256 ** (size - 1), stored.view(f"u{size}").astype(np.float32)
    if photometric == PHOTOMETRIC.ICCLAB:
        return np.asarray((lab / step - [0, 128, 128]) * [100 / 255, 1, 1], np.float32)
    lab[:, :, 0] *= 100 / (256**size - 1)
    lab[:, :, 1:] = stored.view(f"i{size}")[:, :, 1:] / np.float32(step)
    return lab


def with_signs_checked(picture: Picture, page: TiffPage, tell: Tell) -> Picture:
    """CIELab's a* and b* are signed and ICCLab's have 128 added, and programs confuse the two."""
    if page.dtype is None or page.dtype.kind == "f" or not _is_beyond_print(picture):
        return picture
    if page.photometric == PHOTOMETRIC.ICCLAB and page.bitspersample == 16:
        tell(
            f"{picture.name} is marked as ICCLab, but only as signed numbers are its a* and b* "
            "real colours, so it is read that way. LittleCMS's tificc writes such files."
        )
        return replace(picture, blocks=lambda: map(_with_other_signs, picture.blocks()))
    marked, other = "ICCLab", "CIELab"
    if page.photometric == PHOTOMETRIC.CIELAB:
        marked, other = other, marked
    tell(
        f"Most colours of {picture.name} are far beyond any print. It is marked as {marked}; if "
        f"its a* and b* are stored the other way, save it as {other}."
    )
    return picture


def _is_beyond_print(picture: Picture) -> bool:
    def samples() -> Iterator[Block]:
        for block in picture.blocks():
            pixels = block.reshape(-1, 3)
            yield abs(pixels[:: len(pixels) // _SAMPLES_A_BAND | 1, 1:]).sum(axis=1)

    return bool(np.median(np.concatenate(list(samples()))) > _BEYOND_SRGB)


def _with_other_signs(lab: Block) -> Block:
    return np.dstack([lab[:, :, 0], lab[:, :, 1:] % 256 - 128])
