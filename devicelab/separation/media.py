"""Colour relative to the paper, as the ICC defines it: XYZ scaled so that paper is white."""

from devicelab.core.arrays import Floats
from devicelab.core.cie_tables import D50_WHITE_XYZ
from devicelab.core.colorimetry import lab_to_xyz, xyz_to_lab


def to_relative(lab: Floats, paper_lab: Floats) -> Floats:
    return xyz_to_lab(lab_to_xyz(lab) * (D50_WHITE_XYZ / lab_to_xyz(paper_lab)))


def to_absolute(relative_lab: Floats, paper_lab: Floats) -> Floats:
    return xyz_to_lab(lab_to_xyz(relative_lab) * (lab_to_xyz(paper_lab) / D50_WHITE_XYZ))
