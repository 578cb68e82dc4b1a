"""Dot codes as a TIFF: one image a page, rows x columns x heads, one pixel a dot."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray

from devicelab.core.files import atomic_write

FORMAT_VERSION = 1


def write_dots_tiff(
    path: Path, pages: Iterable[NDArray[np.uint8]], *, heads: Sequence[str], dpi: int
) -> None:
    """Write page after page. If `pages` raises, `path` is left as it was."""
    description = json.dumps({"devicelab_dots": FORMAT_VERSION, "heads": list(heads)})
    with atomic_write(path) as file, tifffile.TiffWriter(file) as tiff:
        for dots in pages:
            tiff.write(
                dots,
                photometric="minisblack",
                planarconfig="contig",
                compression="zlib",
                compressionargs={"level": 1},
                resolution=(dpi, dpi),
                resolutionunit="inch",
                description=description,
                software="devicelab",
                metadata=None,  # or tifffile.imread would give the first page alone
            )
