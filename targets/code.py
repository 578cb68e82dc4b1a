"""A sheet's identity code: one bit a cell, black for 1."""

from collections.abc import Collection

import numpy as np

from targets.layout import CODE_CELLS, Cell

_LEAST_DISTANCE_BITS = 4


def new_code(taken: Collection[int], rng: "np.random.Generator") -> int:
    """A code that a few misread cells cannot turn into a taken one, or into all white or black."""
    all_black = 2 ** len(CODE_CELLS) - 1
    while True:
        code = int(rng.integers(all_black))
        distances = ((code ^ other).bit_count() for other in (0, all_black, *taken))
        if min(distances) >= _LEAST_DISTANCE_BITS:
            return code


def black_cells(code: int) -> list[Cell]:
    return [cell for bit, cell in enumerate(CODE_CELLS) if code >> bit & 1]


def code_of(black: Collection[Cell]) -> int:
    return sum(1 << bit for bit, cell in enumerate(CODE_CELLS) if cell in black)


def code_text(code: int) -> str:
    return f"{code:05X}"
