"""`compare` with a profile that was made for a viewing light."""

import numpy as np
import pytest

from devicelab.core.viewing import ILLUMINANTS
from devicelab.formats.icc_profiles import decode_profile
from devicelab.models.store import save_model
from devicelab.separation.icc import encoding
from devicelab.separation.icc.profile import ProfileOrder, Profiler
from devicelab.separation.relighting import under_light
from devicelab.separation.settings import Light
from tests.commands import figures, refusal
from tests.formats.test_icc_profiles import plain_table
from tests.models.toy_printer import NM
from tests.separation.printers import model_of

INKS = ("C", "M")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lights")
    save_model(model_of(INKS), folder / "m")
    lamp = Light("lamp", tuple(NM), tuple(1 + np.exp(-(((NM - 545) / 30) ** 2))), None)
    for name, light in {"A": "A", "D50": "D50", "lamp": lamp}.items():
        profiler = Profiler(model_of(INKS), ProfileOrder(name, illuminant=light), print)
        (folder / f"{name}.icc").write_bytes(profiler.of_printer().content)
    return folder


@pytest.mark.long
def test_a_profile_matches_its_model_under_its_own_light(folder):
    found = figures("compare", folder / "A.icc", folder / "m", "--illuminant", "a")
    assert found["max"] < 0.3 and not found["warnings"]
    (warning,) = figures("compare", folder / "A.icc", folder / "m")["warnings"]
    assert "add --illuminant A" in warning


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "options", "cure"),
    [
        ("A", ("--illuminant", "D50"), "--illuminant A"),
        ("A", ("--illuminant", "A", "--observer", 10), "only --illuminant A"),
        ("D50", ("--illuminant", "F8"), "--illuminant D50"),
        ("lamp", ("--illuminant", "A"), "Name no light"),
    ],
)
def test_another_light_gets_one_refusal(folder, name, options, cure):
    message = refusal("compare", folder / f"{name}.icc", folder / "m", *options)
    assert cure in message and "Warning" not in message


def test_every_illuminant_is_known_by_its_adaptation():
    plain = {"wtpt": encoding.colour_tag(np.array([95.0, 0, 0])), "A2B1": plain_table(2)}
    for name in ILLUMINANTS:
        tags = plain | {"chad": encoding.matrix_tag(under_light(model_of(INKS), name)[1])}
        assert decode_profile(encoding.output_profile("5CLR", tags), "p").light == name
