"""Have Gutenprint print RGB patches with its usual colour settings. It is GPL: run this apart.

    python gutenprint_rgb.py GUTENPRINT_RAW_PY DRIVER RESOLUTION MEDIA PIXELS.npy > JOB

A pixel is a dot, and the image's corner is 71 points from the left edge and 72 from the top.
"""

import runpy
import sys

import numpy as np

peer, driver, resolution, media, path = sys.argv[1:]
binding = runpy.run_path(peer)
binding["RAW"].update(InputImageType="RGB", ColorCorrection="None", DitherAlgorithm="None")
printer = binding["Printer"](driver, {"Resolution": resolution, "MediaType": media})
pixels = np.load(path).astype(np.uint16) * 257
sys.stdout.buffer.write(printer._job(pixels, 71.0, 72.0))
