import numpy as np

from devicelab.formats.pictures.opening import open_picture
from devicelab.formats.pictures.picture import Hints


def read(path, **hints):
    """The picture, all its pixels, and what was assumed."""
    notes = []
    with open_picture(path, Hints(**hints), notes.append) as picture:
        pixels = np.concatenate(list(picture.blocks()))
    assert pixels.shape[:2] == (picture.rows, picture.columns)
    return picture, pixels, " ".join(notes)
