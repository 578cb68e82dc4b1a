"""Each kind of chance has its own stream, so that using one never shifts another."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, *counts: int) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, zlib.crc32(purpose.encode()), *counts])
