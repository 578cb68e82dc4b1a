import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e
from devicelab.core.device_space import DeviceSpace
from devicelab.core.measurements import Measurements
from devicelab.models.fitting import fit_model
from devicelab.separation.icc.device import printer_device
from devicelab.separation.icc.forward import forward_table
from devicelab.separation.icc.table import STRAIGHT, IccTable, decode_lab, mesh
from devicelab.separation.media import to_absolute
from devicelab.separation.separator import Separator
from devicelab.sim.physics.materials import INKS
from devicelab.sim.surface import WAVELENGTHS_NM


@pytest.fixture(scope="module")
def side_by_side():
    """A juxtaposed model in head order."""
    present = mesh([STRAIGHT] * 5).reshape(-1, 5)[1:]
    areas = np.vstack([present, np.random.default_rng(0).random((20, 5))])
    areas /= areas.sum(axis=1, keepdims=True)
    absorption = np.array([*(INKS[name].absorption for name in "KCMY"), 0 * WAVELENGTHS_NM])
    spectra = 0.88 * (areas @ np.exp(-0.75 * absorption)) ** 2 + 0.01
    ids, space = tuple(map(str, range(len(areas)))), DeviceSpace.of_inks("KCMY")
    measured = Measurements("", ids, space, areas[:, :4], WAVELENGTHS_NM, spectra)
    return Separator(fit_model(measured, "barycentric").model)


def test_a_table_is_exact_for_what_is_linear_in_each_input():
    grid = mesh([np.linspace(0, 1, 4)] * 5).prod(axis=-1, keepdims=True)
    values = np.vstack([np.random.default_rng(0).random((50, 5)), np.ones(5)])
    table = IccTable(np.tile(STRAIGHT, (5, 1)), grid, STRAIGHT[None])
    assert table(values)[:, 0] == pytest.approx(values.prod(axis=1), abs=1e-5)


def test_process_inks_in_head_order_give_a_cmyk_device(side_by_side):
    device = printer_device(side_by_side)
    assert (device.signature, device.names) == ("CMYK", tuple("CMYK"))
    cyan = side_by_side.model.predict(np.eye(4)[[1]]).lab
    assert device.exact(np.eye(4)[[0]]) == pytest.approx(cyan)


def test_inks_side_by_side_keep_their_colour_where_they_fill_the_paper(side_by_side):
    device = printer_device(side_by_side)
    paper = device.exact(np.zeros((1, 4)))[0]
    full = np.random.default_rng(1).dirichlet(np.ones(4), 200)
    found = to_absolute(decode_lab(forward_table(device, paper)(full)), paper)
    assert delta_e(device.exact(full), found).mean() < 0.1
