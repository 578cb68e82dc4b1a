import pytest

from tests.commands import devicelab, figures, refusal


@pytest.fixture(scope="module")
def model(finished_lab):
    return finished_lab / figures("status", finished_lab)["model"]


@pytest.mark.long
def test_more_inks_give_more_gamut_and_less_metamerism(model):
    subsets = "--compare-inks", "C,M,Y", "--compare-inks", "C,M,Y,K"
    found = figures("gamut", model, *subsets, "--metamerism")
    six, three, four = found["gamuts"]
    assert three["volume"] < four["volume"] < six["volume"] == found["volume"]
    assert four["covers_first"] == pytest.approx(four["volume"] / six["volume"], abs=0.02)
    assert [len(row["inks"]) for row in found["metamerism"]] == [3, 4, 6]
    indices = [row["metamerism_index"]["mean"] for row in found["metamerism"]]
    assert indices == sorted(indices, reverse=True)


def test_one_ink_has_no_volume_for_another_gamut_to_cover(model):
    rows = figures("gamut", model, "--inks", "K", "--compare-inks", "C")["gamuts"]
    assert [(row["volume"], row["covers_first"]) for row in rows] == [(0, None)] * 2


def test_a_measurement_file_has_a_hull_alone(model, finished_lab, tmp_path):
    devicelab("export", finished_lab, "-o", tmp_path / "patches.txt")
    text = devicelab("gamut", tmp_path / "patches.txt").stdout
    assert text.splitlines()[1].split()[1:4] == ["K,C,M,Y,G,O", "-", "-"]
    assert "Simulated: " in text


def test_refusals_name_the_source(model, tmp_path):
    assert f"{model}: The model has no ink 'V'" in refusal("gamut", model, "--inks", "C,M,V")
    (tmp_path / "cut").write_bytes(model.read_bytes()[:500])
    assert "cut is damaged" in refusal("gamut", tmp_path / "cut")
    assert "needs --metamerism" in devicelab("gamut", model, "--illuminant", "A", status=2).stderr
