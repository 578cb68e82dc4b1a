from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from devicelab.core.device_space import DeviceSpace
from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions, Measurements

GREYS = Measurements(
    source="greys.txt",
    ids=("a", "b"),
    space=DeviceSpace.of_inks("KC"),
    device=np.array([[0, 0], [0.5, 0.1]]),
    wavelengths_nm=np.array([400.0, 700]),
    spectra=np.array([[1, 1], [0.125, 0.125]]),
    stated_lab=np.array([[90.0, 1, 1], [30, 2, 2]]),
    conditions=Conditions(filter="M2"),
    columns={"ROLE": ("fit", "verify")},
    simulated=True,
)


def test_colour_comes_from_spectra_before_stated_lab():
    assert_allclose(GREYS.lab, [[100, 0, 0], [42, 0, 0]], atol=1e-9)
    assert_allclose(replace(GREYS, spectra=None).lab, GREYS.stated_lab)


def test_a_chart_has_no_colour():
    chart = replace(GREYS, spectra=None, stated_lab=None)
    assert GREYS.has_colour
    assert not chart.has_colour
    with pytest.raises(DevicelabError, match=r"greys\.txt is a chart without readings"):
        _ = chart.lab


def test_selecting_keeps_each_row_together():
    assert len(GREYS.lab) == 2  # once cached, it must not be carried over
    chosen = GREYS.select([1, 1, 0])
    assert chosen.ids == ("b", "b", "a")
    assert chosen.columns == {"ROLE": ("verify", "verify", "fit")}
    assert (chosen.conditions, chosen.simulated) == (GREYS.conditions, True)
    assert_allclose(chosen.device[:, 0], [0.5, 0.5, 0])
    assert_allclose(chosen.lab[:, 0], [42, 42, 100])
    assert_allclose(chosen.stated_lab[:, 0], [30, 30, 90])


def test_selecting_nothing():
    nothing = GREYS.select([])
    assert (len(nothing), nothing.device.shape, nothing.lab.shape) == (0, (0, 2), (0, 3))


def test_device_values_in_another_order():
    assert_allclose(GREYS.device_in(DeviceSpace.of_inks("CK"), "the model"), [[0, 0], [0.1, 0.5]])


def test_other_inks_or_none_are_refused():
    space = DeviceSpace.of_inks("KM")
    with pytest.raises(DevicelabError, match="has the inks K, C, but the model has K, M"):
        GREYS.device_in(space, "the model")
    with pytest.raises(DevicelabError, match="has no ink values"):
        replace(GREYS, space=None, device=None).device_in(space, "the model")
