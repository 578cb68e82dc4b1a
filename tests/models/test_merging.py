from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.models.merging import merge
from tests.models.toy_printer import NM, measured, scattered

ONE = measured(scattered(3, 6))
OTHER = replace(ONE, source="other.txt")
LAB = replace(OTHER, wavelengths_nm=None, spectra=None, stated_lab=ONE.lab)


def test_channels_follow_their_names_and_rows_keep_their_columns():
    turned = replace(
        OTHER,
        space=DeviceSpace.of_inks("MKC"),
        device=ONE.device[:, [2, 0, 1]],
        columns={"ROLE": ("verify",) * 6},
        simulated=True,
    )
    merged = merge([ONE, turned])
    assert_array_equal(merged.device, np.vstack([ONE.device] * 2))
    assert merged.columns == {"ROLE": ("",) * 6 + ("verify",) * 6}
    assert merged.simulated


def test_ids_are_numbered_only_where_they_clash():
    assert merge([ONE.select([0]), OTHER.select([1])]).ids == ("P0", "P1")
    assert merge([ONE.select([0]), OTHER.select([0])]).ids == ("1:P0", "2:P0")


def test_the_shared_bands_are_kept():
    wider = replace(
        OTHER, wavelengths_nm=np.append(390, NM), spectra=np.pad(ONE.spectra, ((0, 0), (1, 0)))
    )
    merged = merge([wider, ONE])
    assert_array_equal(merged.wavelengths_nm, NM)
    assert_array_equal(merged.spectra, np.vstack([ONE.spectra] * 2))


def test_sets_of_lab_alone_merge():
    assert_array_equal(merge([LAB, LAB]).lab, np.vstack([ONE.lab] * 2))


@pytest.mark.parametrize("name", ["instrument", "filter", "standard", "backing"])
def test_stated_conditions_must_agree_unless_mixed(name):
    a, same, b = (replace(ONE, conditions=Conditions(**{name: text})) for text in ("A", "a", "B"))
    assert merge([OTHER, a, same]).conditions == a.conditions
    with pytest.raises(DevicelabError, match=f"{name} A, but .* with B.*--mix-conditions"):
        merge([a, OTHER, b])
    assert merge([a, b], mix_conditions=True).conditions == Conditions(**{name: "A + B"})


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (replace(OTHER, space=DeviceSpace.of_inks("KCG")), "has the inks K, C, G"),
        (replace(OTHER, space=None, device=None), "has no ink values"),
        (replace(OTHER, wavelengths_nm=NM + 5), "has 31 bands from 405 to 705 nm"),
        (replace(LAB, stated_lab=None), "is a chart without readings"),
        (LAB, "has Lab alone"),
    ],
)
def test_refusals_name_the_file(other, message):
    with pytest.raises(DevicelabError, match=f"other.txt {message}"):
        merge([ONE, other])
