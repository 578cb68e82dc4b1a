"""The dots that a printer lays, and how many of them a paper takes."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Mode:
    channels: tuple[str, ...]  # the maker's name for each head position, in order
    dpi: int

    @property
    def dots_per_mm(self) -> float:
        return self.dpi / 25.4


@dataclass(frozen=True, slots=True)
class InkAmounts:
    """What a kind of paper usually takes from a printer, in large dots a position."""

    solid: float  # of one ink
    total: float  # of all inks together

    def total_at(self, full_scale: float, mode: Mode) -> float:
        """The total as a sum of ink values."""
        return min(round(self.total / full_scale, 2), float(len(mode.channels)))


# Of every printer and paper, where a description, a rig file or a run is too old to state any.
UNSTATED_AMOUNTS = InkAmounts(solid=0.5, total=1.25)
