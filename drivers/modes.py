"""The dots that a printer lays, and how many of them a paper takes."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Mode:
    channels: tuple[str, ...]  # the maker's name for each head position, in order
    dpi: int  # rows an inch, down the page
    across_dpi: int = 0  # dots an inch along a row; 0 stands for square dots

    def __post_init__(self) -> None:
        object.__setattr__(self, "across_dpi", self.across_dpi or self.dpi)

    @property
    def name(self) -> str:
        """Return the mode as users write it: across by down, such as 1440x720."""
        return f"{self.across_dpi}x{self.dpi}"

    @property
    def dots_per_mm(self) -> float:
        """Return the rows in a millimetre."""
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
