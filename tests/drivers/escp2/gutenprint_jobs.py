"""Have Gutenprint make several jobs of given dots. It is GPL: run this apart.

    python gutenprint_jobs.py GUTENPRINT_RAW_PY DRIVER FOLDER < JOBS.json

JOBS maps a name to Gutenprint's options, and to the `points` of any paper size that it lacks.
FOLDER/NAME.npy goes to the corner of the printable area, and becomes FOLDER/NAME.prn.
The names of the channels and the printable areas come back as JSON.
"""

import ctypes
import json
import runpy
import sys
from pathlib import Path

import numpy as np

peer, driver, folder = sys.argv[1:]
binding, areas = runpy.run_path(peer), {}
for name, options in json.load(sys.stdin).items():
    points = options.pop("points", None)
    printer, path = binding["Printer"](driver, options), Path(folder, f"{name}.npy")
    if points:
        printer.set("PageSize", "Custom")
        binding["gp"].stp_set_page_width(printer.v, ctypes.c_double(points[0]))
        binding["gp"].stp_set_page_height(printer.v, ctypes.c_double(points[1]))
    left, _, _, top = areas[name] = printer.area()
    path.with_suffix(".prn").write_bytes(printer.encode(np.load(path), left, top))
channels = binding["Printer"](driver, {}).describe()["channels"]
print(json.dumps({"channels": channels[max(channels, key=int)], "areas": areas}))
