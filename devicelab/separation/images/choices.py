"""What a user may choose about a picture's colours. Light enough for the command line."""

from dataclasses import dataclass
from pathlib import Path

NO_PROFILE = "none"


@dataclass(frozen=True, slots=True)
class Rendering:
    intent: str | None = None  # None leaves it to the kind of picture
    black_point_compensation: bool = False
    profile: str | None = None  # a file, a usual space or NO_PROFILE, in place of the embedded one
    source_gamut: str | None = None  # a file or a usual space, that an intent makes room for
    quad: Path | None = None  # black-and-white curves, in place of an intent


@dataclass(frozen=True, slots=True)
class Views:
    """Pictures of the result."""

    proof: Path | None = None
    illuminant: str = "D50"  # of the proof
    error_map: Path | None = None
