"""Have Gutenprint halftone an uncompressed 8-bit TIFF of inks with its Floyd, and write the job.

    python benchmarks/gutenprint_floyd.py GUTENPRINT_RAW_PY DRIVER RESOLUTION PAGE.tif JOB

Gutenprint is GPL: run this apart. A pixel is a dot, and no colour is corrected.
"""

import runpy
import sys
from pathlib import Path

import numpy as np
import tifffile

peer, driver, resolution, path, job = sys.argv[1:]
page = np.asarray(tifffile.memmap(path, mode="r"))


class WideRows:
    """The page as the binding takes it: row by row, in 16 bits."""

    shape = page.shape

    def __len__(self) -> int:
        return len(page)

    def __getitem__(self, y: int) -> np.ndarray:
        return page[y] * np.uint16(257)


binding = runpy.run_path(peer)
binding["RAW"].update(DitherAlgorithm="Floyd")
printer = binding["Printer"](driver, {"Resolution": resolution})
printer.set("RawChannels", str(page.shape[2]))
Path(job).write_bytes(printer._job(WideRows(), 9.0, 0.0))
