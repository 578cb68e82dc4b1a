"""A gamut's volume by a method that owes nothing to the boundary's."""

import numpy as np


def reached_volume(separator, side):
    """Of the cubes of CIELAB in which the separator reaches one random colour."""
    axes = [np.arange(*ends, side) for ends in ((0, 100), (-110, 100), (-90, 130))]
    lab = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    lab = lab + side * np.random.default_rng(3).random(lab.shape)
    missed = np.linalg.norm(separator.from_lab(lab, searching=True).lab - lab, axis=1)
    return np.count_nonzero(missed < 0.05) * side**3
