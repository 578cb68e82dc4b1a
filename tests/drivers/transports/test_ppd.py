from hypothesis import given
from hypothesis import strategies as st

from drivers.pages import PAGES
from drivers.transports.driver_queue import QueueSetup
from drivers.transports.ppd import Ppd
from tests.fakes.cups_server import PPD


@given(st.sampled_from(["\n", "\r\n", "\r"]))
def test_a_ppd_gives_its_options_and_its_plainest_page(newline):
    ppd = Ppd.parse(PPD.replace("\n", newline))
    assert (ppd.defaults["MediaType"], ppd.choices["MediaType"]) == ("Matte", ["Matte", "Glossy"])
    assert ppd.sizes_of(PAGES["letter"]) == ["Letter", "Letter.Art", "Letter.Borderless"]


@given(st.integers(0, len(PPD)), st.integers(0, 200), st.text(max_size=9))
def test_a_damaged_ppd_still_parses_into_whole_sizes(at, length, noise):
    ppd = Ppd.parse(PPD[:at] + noise + PPD[at + length :])
    assert all(len(size.box_pt) == 4 for size in ppd.sizes.values())
    assert ppd.defaults.keys() == ppd.choices.keys()


def test_only_what_can_change_a_colour_is_recorded():
    def record(own, **defaults):
        return QueueSetup("q", Ppd.parse(PPD), defaults, own).record

    noise = {"marker-levels": "40", "printer-state": "3", "PageSize": "A4", "fit-to-page": "true"}
    assert record({}, **noise) == record({})
    assert record({"MediaType": "Matte"}, MediaType="Glossy") == record({})
    assert record({}, gamma="1200") != record({}) != record({}, MediaType="Glossy")
