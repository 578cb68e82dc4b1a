"""Whole pages of dots, for tests."""

import numpy as np

from drivers.escp2.strips import read_pages


def decode_pages(chunks, printer):
    """Yield each page's dot codes: the paper's rows x the printable columns x heads."""
    for page in read_pages(chunks, printer):
        dots = np.zeros((page.rows, page.columns, len(page.mode.channels)), np.uint8)
        for strip in page.strips:
            if strip.dots is not None:
                dots[strip.y : strip.y + strip.rows] = strip.dots
        yield dots
