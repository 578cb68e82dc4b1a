"""The head's data of its white tile, on the table and in the hand."""

import pytest

from drivers.instruments.abilities import Filter, WhiteTile
from drivers.instruments.errors import WrongTileData
from tests.drivers.instruments.answers import captured, tile_data
from tests.drivers.instruments.stub_table import StubTable
from tests.drivers.instruments.test_spectrolino import StubHead


@pytest.fixture(params=[StubTable, StubHead])
def port(request):
    port = request.param()
    port.driver.connect()
    return port


def calibrate(port):
    is_table = isinstance(port, StubTable)
    return port.driver.calibrate() if is_table else port.driver.calibrate_on("white tile")


def test_the_captured_data_is_read_once_and_nothing_is_restored_unasked(port):
    port.say["B301"] = dict(captured("spotread"))[";B301"]
    tiles = [port.driver.white_tile(calibrate(port)) for _ in range(3)]
    assert tiles == [WhiteTile("SIM-TILE", "factory", (0.875,) * 36)] * 3
    assert port.requests.count("B301") == 2 and "4A" not in port.requests


@pytest.mark.parametrize("origin", [1, 2])
@pytest.mark.parametrize("restored", [":1F0000", ":2500"])
def test_other_data_fails_every_calibration_until_it_is_restored(port, origin, restored):
    port.say = {"B301": [tile_data(origin)] * 2, "4A": restored}
    for _ in range(2):
        with pytest.raises(WrongTileData):
            calibrate(port)
    port.driver.restore_white_tile()
    assert calibrate(port) is Filter.NONE and "4A" in port.requests


def test_only_the_fitted_filters_data_counts(port):
    port.say = {"B301": tile_data(1), "00": ":0B0101030005"}
    assert calibrate(port) is Filter.UV_CUT


def test_a_custom_filter_may_have_its_owners_data(port):
    port.say = {"B306": tile_data(1), "00": ":0B0101030006"}
    assert port.driver.white_tile(calibrate(port)).origin == "user"


@pytest.mark.parametrize("origin", [1, 7])
def test_one_damaged_digit_stops_nothing(port, origin):
    port.say["B301"] = [tile_data(origin)]
    assert port.driver.white_tile(calibrate(port)).origin == "factory"
    assert port.kinds == {"damaged-digit"}


def test_a_head_that_will_not_tell_is_used_with_a_word(port):
    port.say["B301"] = ":2604"
    assert port.driver.white_tile(calibrate(port)) is None
    assert port.kinds == {"quirk"}
