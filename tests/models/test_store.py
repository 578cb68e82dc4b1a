import io
import json
import zipfile
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from devicelab.core.errors import DevicelabError
from devicelab.core.measurements import Conditions
from devicelab.core.printing import PrintRecipe
from devicelab.models import store
from devicelab.models.fitting import fit_model
from devicelab.models.store import load_model, save_model
from tests.models.toy_printer import measured, scattered

HEADER = {
    "format": "devicelab model",
    "version": 1,
    "name": "ynsn",
    "space": {"fields": ["1CLR_1"], "names": ["K"]},
    "wavelengths_nm": [450, 550, 650],
    "recipe": None,
    "conditions": {"instrument": None, "filter": None, "standard": None, "backing": None},
    "simulated": False,
    "largest_total_ink": 1.0,
    "provenance": {},
}
YNSN = {"n": 2.0, "curves": [[0.0, 1.0]], "primary_roots": [[0.9] * 3, [0.3] * 3]}
GP = {
    "centres": [[0.0]],
    "n": [2.0],
    "share": [[1.0] * 3],
    "weights": [[[0.8] * 3]],
    "curves": [[[0.0, 1.0]]],
    "fade": [[0.5]],
    "spread": [[0.2]],
    "ripple": [[[0.1, 0.1]]],
    "sharpness": [[1.0]],
    "local": [0.0],
    "dimming": [0.5],
}


def by_hand(path, arrays=YNSN, **changes):
    """A file as docs/models.md describes it."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", json.dumps(HEADER | changes))
        for name, values in arrays.items():
            np.save(data := io.BytesIO(), np.array(values))
            archive.writestr(f"{name}.npy", data.getvalue())
    return path


@pytest.mark.parametrize(("name", "arrays"), [("ynsn", YNSN), ("gp", GP)])
def test_version_1_keeps_its_meaning(tmp_path, name, arrays):
    model = load_model(by_hand(tmp_path / "m", arrays, name=name))
    assert_allclose(model.predict(np.array([[0.5]])).spectra, [[0.36] * 3])


def test_version_1_keeps_its_meaning_for_lab_alone(tmp_path):
    model = load_model(by_hand(tmp_path / "m", GP, name="gp", wavelengths_nm=None))
    assert_allclose(model.predict(np.array([[0.5]])).lab, [[66.52, 0, 0]], atol=0.01)


@pytest.mark.parametrize("name", ["gp", "ynsn"])
def test_a_model_comes_back_whole_from_one_file(tmp_path, name):
    patches = replace(measured(scattered(3, 30)), conditions=Conditions(filter="M2"))
    recipe = PrintRecipe("photo-1200", "Büttenpapier", "floyd", 0.8, 1.0, 2.5)
    model = fit_model(patches, name, recipe=recipe, provenance={"fills": {"K": 2}}).model
    save_model(model, tmp_path / "MODEL")
    assert [path.name for path in tmp_path.iterdir()] == ["MODEL"]
    loaded = load_model(tmp_path / "MODEL")
    for field in ("name", "space", "recipe", "conditions", "largest_total_ink", "provenance"):
        assert getattr(loaded, field) == getattr(model, field)
    assert loaded.largest_inks == pytest.approx(patches.device.max(axis=0), abs=1e-6)
    assert_allclose(
        loaded.predict(patches.device).lab, model.predict(patches.device).lab, atol=1e-6
    )
    save_model(loaded, tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == (tmp_path / "MODEL").read_bytes()


@pytest.mark.parametrize(
    ("arrays", "changes", "message"),
    [
        (YNSN, {"version": 99, "space": "anything"}, "version 99.*Upgrade"),
        (YNSN, {"name": "cubist"}, "'cubist'.*Upgrade"),
        (YNSN, {"format": "other"}, "not a devicelab model"),
        (YNSN, {"version": "one"}, "damaged"),
        (YNSN, {"wavelengths_nm": [450, 550]}, "damaged"),
        (YNSN, {"space": {"fields": ["2CLR_1", "2CLR_2"], "names": None}}, "damaged"),
        (YNSN | {"n": np.nan}, {}, "damaged"),
        (YNSN | {"n": -1.0}, {}, "damaged"),
        (YNSN | {"n": {"a": "pickle"}}, {}, "damaged"),
        (YNSN, {"name": "gp"}, "damaged"),
        (GP | {"fade": [[3.0]]}, {"name": "gp"}, "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused(tmp_path, arrays, changes, message):
    with pytest.raises(DevicelabError, match=message):
        load_model(by_hand(tmp_path / "m", arrays, **changes))


def test_other_paths_are_refused(tmp_path):
    (tmp_path / "chart.txt").write_text("CGATS.17\n")
    np.savez(tmp_path / "arrays.npz", a=[1])
    for name in ("chart.txt", "arrays.npz", "."):
        with pytest.raises(DevicelabError, match="not a devicelab model"):
            load_model(tmp_path / name)
    with pytest.raises(DevicelabError, match=r"Cannot read the model .*absent"):
        load_model(tmp_path / "absent")


def test_the_size_limit_holds_for_the_unpacked_file(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MAX_MODEL_BYTES", 1_000_000)
    with pytest.raises(DevicelabError, match="more than 1 MB"):
        load_model(by_hand(tmp_path / "m", YNSN | {"curves": np.zeros((1, 200_000))}))


def test_a_header_past_its_limit_is_not_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MAX_HEADER_BYTES", 100)
    with pytest.raises(DevicelabError, match="not a devicelab model"):
        load_model(by_hand(tmp_path / "m"))


@given(share=st.floats(0, 0.999), byte=st.integers(0, 255))
def test_damage_never_changes_a_prediction(tmp_path_factory, share, byte):
    path = by_hand(tmp_path_factory.mktemp("damage") / "m")
    data = bytearray(path.read_bytes())
    place = int(share * len(data))
    path.write_bytes(data[:place])
    with pytest.raises(DevicelabError):
        load_model(path)
    data[place] = byte
    path.write_bytes(data)
    with suppress(DevicelabError):
        assert_allclose(load_model(path).predict(np.array([[0.5]])).spectra, 0.36)
