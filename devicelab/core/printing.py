"""How ink values become dots. A model holds only for the recipe that it was measured with."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class PrintRecipe:
    printer: str
    paper: str
    halftone: str
    full_scale: float  # the share of dot positions that an ink value of 1 fills
    ink_limit: float  # the largest value of one ink
    total_limit: float  # the largest sum of ink values
    bidirectional: bool = False
    variable_dots: bool = False  # whether the printer is driven with three dot sizes
    halftone_settings: str = "{}"  # JSON
