"""Looking colours up in a profile with LittleCMS's `transicc`."""

import io
import subprocess

import numpy as np

PERCEPTUAL, RELATIVE, SATURATION, ABSOLUTE = range(4)


def to_lab(profile, device, intent=ABSOLUTE):
    """Device values are 0 to 1."""
    return _transform(profile, "*Lab", device * _full_scale(profile), intent)


def to_device(profile, lab, intent=ABSOLUTE):
    return _transform("*Lab", profile, lab, intent) / _full_scale(profile)


def _full_scale(profile):
    with profile.open("rb") as file:
        return 255 if file.read(20).endswith(b"RGB ") else 100


def _transform(source, target, values, intent):
    rows = "".join(" ".join(f"{value:.5f}" for value in row) + "\n" for row in values)
    command = ["transicc", "-n", "-c0", f"-t{intent}", f"-i{source}", f"-o{target}"]
    done = subprocess.run(command, input=rows, capture_output=True, text=True, check=True)
    return np.loadtxt(io.StringIO(done.stdout), ndmin=2)
