import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.device_space import DeviceSpace

RGB = DeviceSpace(("RGB_R", "RGB_G", "RGB_B"), ("R", "G", "B"))
CMY = DeviceSpace(("CMY_C", "CMY_M", "CMY_Y"), ("C", "M", "Y"))
NUMBERED = DeviceSpace(("3CLR_1", "3CLR_2", "3CLR_3"), None)


def test_a_labs_inks_are_numbered_fields_with_names():
    space = DeviceSpace.of_inks(["K", "LC"])
    assert space == DeviceSpace(("2CLR_1", "2CLR_2"), ("K", "LC"))
    assert (len(space), str(space)) == (2, "K, LC")
    assert str(NUMBERED) == "3CLR_1, 3CLR_2, 3CLR_3"


def test_only_rgb_runs_the_other_way():
    device = np.array([[1, 0.25, 0]])
    assert_allclose(RGB.ink_amounts(device), [[0, 0.75, 1]])
    assert_allclose(DeviceSpace.of_inks("RGB").ink_amounts(device), device)


@pytest.mark.parametrize(
    ("ours", "theirs", "columns"),
    [
        (CMY, DeviceSpace.of_inks("YCM"), [1, 2, 0]),
        (DeviceSpace.of_inks("KGO"), DeviceSpace.of_inks("KOG"), [0, 2, 1]),
        (DeviceSpace.of_inks("KGO"), NUMBERED, [0, 1, 2]),
        (DeviceSpace.of_inks("KGO"), DeviceSpace.of_inks("KGV"), None),
        (CMY, DeviceSpace.of_inks("CMYK"), None),
        (CMY, NUMBERED, None),
        (RGB, DeviceSpace.of_inks("RGB"), None),
    ],
)
def test_inks_are_matched_by_name_where_both_have_names(ours, theirs, columns):
    assert ours.columns_in(theirs) == columns
