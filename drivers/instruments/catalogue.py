"""The driver of each instrument, by its name in the rig file."""

from collections.abc import Callable

from drivers.instruments.abilities import HandReader, Table
from drivers.instruments.mf45 import MF45
from drivers.instruments.spectrolino import Spectrolino
from drivers.instruments.spectroscan import SpectroScan

TABLES: dict[str, Callable[..., Table]] = {"spectroscan": SpectroScan}
HAND_READERS: dict[str, Callable[..., HandReader]] = {"spectrolino": Spectrolino, "mf45": MF45}
