"""Every way to a model shares one verdict on the data, and the model file keeps it."""

import re
from dataclasses import replace

import numpy as np
import pytest

import devicelab as library
from benchmarks import soundness as spoil
from devicelab.core.errors import DevicelabError
from devicelab.formats.files import read_measurements, write_measurements
from devicelab.models.soundness import doubt_of
from devicelab.models.store import load_model, save_model
from tests.commands import devicelab, figures, refusal
from tests.outside import shared_file


def chart(name="barbieri"):
    return read_measurements(shared_file(spoil.FILES[name]), warn=lambda text: None)


def saved(folder, patches, name="chart.txt"):
    write_measurements(patches, folder / name)
    return folder / name


def first_row_in(text):
    return int(re.search(r"rows? (\d+)", text)[1])


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A sound file of 40 patches, and its model."""
    folder = tmp_path_factory.mktemp("sound")
    patches = chart().select(np.random.default_rng(0).permutation(1617)[:40].tolist())
    devicelab("fit", saved(folder, patches), "-o", folder / "sound.model")
    return patches, folder / "sound.model"


def test_a_model_keeps_its_verdict_and_figures(small):
    model = load_model(small[1])
    kept = model.provenance["verdict"]
    assert (kept["grade"], doubt_of(model)) == ("sound", None)
    assert 0 < kept["loo_median"] < kept["loo_p95"] <= kept["loo_max"]
    assert kept["loo_mean"] == pytest.approx(2, abs=1.5)


@pytest.mark.parametrize("command", ["fit", "report", "rank"])
@pytest.mark.parametrize(
    ("name", "cause"), [("strips-backwards.csv", "strips of 8"), ("densities.csv", "densities")]
)
def test_unsound_files_give_nothing(tmp_path, command, name, cause):
    output = {"fit": ["-o", tmp_path / "m.model"], "report": ["-o", tmp_path / "r.html"]}
    said = refusal(command, shared_file(f"cases/{name}"), *output.get(command, ()))
    assert cause in said.replace(name, "")
    assert not list(tmp_path.iterdir())


@pytest.mark.long
@pytest.mark.parametrize("command", ["fit", "update"])
@pytest.mark.parametrize(
    ("rows", "cause", "row"),
    [(spoil.shifted(1617, 808), "shifted", 809), (spoil.swapped(1617, 400, 1, 2), "swapped", 401)],
    ids=["shifted", "swapped"],
)
def test_a_real_chart_is_refused_at_the_row_where_it_goes_wrong(
    small, tmp_path, command, rows, cause, row
):
    file, old = saved(tmp_path, spoil.with_colours_of(chart(), rows)), small[1:]
    said = refusal(command, *old * (command == "update"), file, "-o", tmp_path / "m.model")
    assert f"seem {cause}" in said
    assert first_row_in(said) == row
    assert not (tmp_path / "m.model").exists()


def test_one_spectrum_in_every_row_is_never_called_accurate(small, tmp_path):
    file = saved(tmp_path, spoil.with_colours_of(small[0], np.zeros(40, int)))
    model, page = tmp_path / "m.model", ("--quick", "-o", tmp_path / "r.html")
    assert "alike" in refusal("fit", file, "-o", model)
    assert "alike" in refusal("report", file, *page)
    assert figures("fit", file, "-o", model, "--force")["verdict"]["cause"] == "alike"
    assert "unsound" in figures("report", model, *page)["verdict"]

    from_before_verdicts = load_model(model)
    del from_before_verdicts.provenance["verdict"]
    save_model(from_before_verdicts, model)
    assert "unsound" in figures("report", model, *page)["verdict"]


@pytest.mark.long
def test_half_a_chart_from_another_printer_is_named(tmp_path):
    ours, theirs = chart(), chart("fogra51")
    row_of = {tuple(ink): row for row, ink in enumerate(theirs.device.round(2).tolist())}
    rows = [row_of[tuple(ink)] for ink in ours.device.round(2).tolist()[808:]]
    lab = np.vstack([ours.lab[:808], theirs.lab[rows]])
    model = tmp_path / "m.model"
    said = devicelab("fit", saved(tmp_path, spoil.with_lab(ours, lab)), "-o", model).stderr
    assert "disagree with the rest" in doubt_of(load_model(model))
    assert first_row_in(said) == pytest.approx(809, abs=2)


@pytest.mark.long
def test_a_forced_model_remembers_it_through_an_update(small, tmp_path):
    patches, sound = small
    good = saved(tmp_path, patches.select(range(6)), "good.txt")
    bad = saved(tmp_path, spoil.with_colours_of(patches.select(range(6)), spoil.shifted(6, 2)))
    forced, later = tmp_path / "forced.model", tmp_path / "later.model"
    refusal("update", sound, bad, "-o", forced)
    assert "forced" in devicelab("update", sound, bad, "-o", forced, "--force").stderr
    assert "forced" in devicelab("update", forced, good, "-o", later).stderr
    assert load_model(later).provenance["verdict"]["grade"] == "unsound"


def test_the_library_refuses_alike(small, tmp_path):
    patches = library.read_measurements(
        saved(tmp_path, replace(small[0], device=small[0].device[::-1]))
    )
    with pytest.raises(DevicelabError, match="do not follow"):
        library.fit(patches)
    with pytest.warns(UserWarning, match="forced"):
        assert "reversed" in library.fit(patches, force=True).doubt


def test_an_unsound_file_is_not_replayed(tmp_path):
    patches = chart().select(np.random.default_rng(0).permutation(1617)[:100].tolist())
    file = saved(tmp_path, spoil.with_colours_of(patches, spoil.shifted(100, 50)))
    assert "shifted" in refusal("characterize", tmp_path / "lab", "--simulate", "--replay", file)
