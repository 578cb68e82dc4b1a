"""Gutenprint's names for our modes, papers and inks, and a way to run it apart."""

import subprocess
import sys
from pathlib import Path

from drivers.escp2.checks import checks_of
from tests.outside import missing, shared_file

MEDIA = {"plain": "Plain", "matte": "Matte", "photo": "GlossyPhoto", "film": "GlossyFilm"}
INKS = {
    **{"K": "Black", "PK": "Black", "MK": "MatteBlack", "GO": "Gloss"},
    **{"C": "Cyan", "M": "Magenta", "Y": "Yellow", "R": "Red", "O": "Orange", "G": "Green"},
    **{"LC": "LightCyan", "LM": "LightMagenta", "LK": "LightBlack", "LLK": "LightLightBlack"},
}


def resolution_of(printer):
    return printer.mode.name.replace("720x720", "720") + ("mw" if printer.printer_weaves else "sw")


def run_gutenprint(script, printer, *arguments, typed=b""):
    words = Path(__file__).with_name(script), shared_file("gutenprint_raw.py")
    command = [sys.executable, *words, checks_of(printer).gutenprint_driver, *arguments]
    done = subprocess.run(command, input=typed, capture_output=True, check=False)
    if b"libgutenprint.so" in done.stderr:
        missing("the library libgutenprint9 is missing")
    assert done.returncode == 0, done.stderr
    return done.stdout
