"""The limits that an owner may set, under [checks] in the rig file."""

from typing import Annotated

from pydantic import Field

from drivers.toml_sections import Section

Tolerance = Annotated[float, Field(gt=0)]


class Tolerances(Section):
    """The limits of the checks, in CIEDE2000 unless a name says otherwise."""

    within_sheet: Tolerance = 1.5
    between_sheets: Tolerance = 1.0
    drift: Tolerance = 0.5
    nozzles: Tolerance = 1.0
    ink_names: bool = True
    ink_strength_percent: Tolerance = 5.0
    ink_colour: Tolerance = 0.5
    dot_gain_percent: Tolerance = 2.0
    paper_colour: Tolerance = 0.6
    paper_tint_percent: Tolerance = 0.8
    colour_group: Tolerance = 0.7
