"""Working through many rows a tile at a time, on several cores."""

import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from devicelab.core.arrays import Floats

Result = TypeVar("Result")

_MOST_THREADS = 8  # each holds a tile's memory


def in_tiles(work: Callable[[Floats], Result], rows: Floats, tile_rows: int) -> Iterator[Result]:
    """Yield the result of `work` on each tile of rows, in order. No rows make one empty tile."""
    if len(rows) <= tile_rows:
        yield work(rows)
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, _MOST_THREADS)
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for start in range(0, len(rows), tile_rows):
            running.append(pool.submit(work, rows[start : start + tile_rows]))
            if len(running) > threads:
                yield running.popleft().result()
        yield from (each.result() for each in running)
