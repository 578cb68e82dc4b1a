from dataclasses import replace

import numpy as np
import pytest

from devicelab.core.colorimetry import delta_e, xyz_to_lab
from devicelab.core.measurements import Conditions
from devicelab.formats.files import write_measurements
from devicelab.models.fitting import fit_model
from devicelab.models.store import save_model
from devicelab.report.duplicates import Duplicates
from devicelab.report.plots.plot import Plot
from devicelab.report.sections import accuracy
from devicelab.report.sections.ramps import tone_values
from devicelab.report.subject import Subject
from devicelab.report.trial import Trial
from devicelab.report.verdict import remarks_on, verdict_on
from tests.commands import devicelab, figures, refusal
from tests.models.toy_printer import RGB, measured, scattered


@pytest.fixture(scope="module")
def chart():
    return replace(measured(scattered(3, 60), 0.003), conditions=Conditions(filter="M0"))


@pytest.fixture(scope="module")
def fit(chart):
    return fit_model(chart)


def saved(model, folder):
    save_model(model, folder / "toy.model")
    return folder / "toy.model"


@pytest.mark.long
def test_a_model_is_judged_by_its_own_patches_and_ranked(fit, report, tmp_path):
    page = report(saved(fit.model, tmp_path))
    assert f"<b>{fit.loo_mean:.2f}</b>mean" in page.html and "Simulated" not in page.html
    assert "leave-one-out" in page.text("verdict")
    assert sum(float(row["Patches"]) for row in page.numbers("error-histogram")) == 60
    assert {"gp", "ynsn"} <= {row["Model"] for row in page.numbers("model-ranking")}
    assert "metamerism-by-inks" in page.plots
    gamut = figures("gamut", tmp_path / "toy.model")["gamuts"][0]
    assert f"reaches {round(gamut['volume'], -3):,.0f} cubic" in page.text("gamut")
    assert f"holds {100 * gamut['covers_srgb']:.0f} % of its" in page.text("gamut")


def test_a_file_verifies_a_model_only_with_patches_that_are_new(fit, chart, report, tmp_path):
    model, file = saved(fit.model, tmp_path), tmp_path / "other.txt"
    other = measured(scattered(3, 34, seed=5), 0.02)  # paper and solids are in both
    write_measurements(replace(other, conditions=Conditions(filter="M2")), file)
    page = report(model, "--quick", "--against", file)
    errors = delta_e(fit.model.predict(other.device).lab, other.lab)[4:]
    assert f"<b>{errors.mean():.2f}</b>mean" in page.html
    assert "30 patches of other.txt" in page.text("verdict")
    assert "the filter M0, but other.txt with M2" in page.text("verdict")

    write_measurements(chart, file)
    page = report(model, "--quick", "--against", file)
    assert "has not been tried on new patches" in page.text("verdict")


def test_a_measurement_file_gets_the_report_of_its_fit(chart, tmp_path):
    file, page = tmp_path / "chart.txt", tmp_path / "page.html"
    write_measurements(chart, file)
    fitted = figures("fit", file, "-o", tmp_path / "toy.model")
    found = figures("report", file, "-o", page, "--quick")
    assert found["verification"]["mean"] == pytest.approx(fitted["loo_mean"])

    damaged = tmp_path / "damaged.txt"
    damaged.write_bytes((tmp_path / "toy.model").read_bytes()[:999])
    assert "read as measurements" not in refusal("report", damaged, "-o", page)


@pytest.mark.parametrize("scatter", [0, 0.01])
def test_copies_show_the_scatter_or_that_the_data_was_smoothed(fit, chart, scatter):
    twice = chart.select([*range(60), 30])
    twice.spectra[-1] *= 1 + scatter
    remarks = " ".join(remarks_on(Subject(fit.model, None, twice)))
    assert ("averaged or smoothed" in remarks) == (not scatter)
    apart = delta_e(twice.lab[30], twice.lab[60])
    assert Duplicates.among(twice).errors == pytest.approx([apart / 2] * 2, abs=0.002)


def test_a_trial_on_dark_patches_alone_is_pointed_out(fit, chart):
    dark = replace(chart, spectra=0.2 * chart.spectra)
    for patches, is_said in ((dark, True), (chart, False)):
        subject = Subject(fit.model, Trial.of(fit.model, patches, "of a toy"), chart)
        assert ("is lighter than L*" in " ".join(remarks_on(subject))) == is_said


def test_error_vectors_are_thinned_but_keep_the_worst(fit):
    patches = measured(scattered(3, 600), 0.003)
    trial = Trial.of(fit.model, patches, "of a toy")
    plots = (
        each for each in accuracy.blocks(Subject(fit.model, trial, None)) if isinstance(each, Plot)
    )
    (arrows,) = next(plot for plot in plots if plot.key == "error-vectors-ab").series
    rows = [patches.ids.index(name) for name in arrows.labels]
    assert set(trial.ranked[-8:]) < set(rows) and len(rows) < 400
    assert (arrows.x, arrows.end_y) == (
        pytest.approx(patches.lab[rows, 1]),
        pytest.approx(trial.lab[rows, 2]),
    )


def test_a_model_without_its_readings_gets_no_grade(fit, tmp_path):
    model = saved(replace(fit.model, evidence=None), tmp_path)
    found = figures("report", model, "-o", tmp_path / "page.html", "--quick")
    assert found["verification"] is None and "not known" in found["verdict"]


@pytest.mark.parametrize("kind", ["one ink", "twelve inks", "Lab", "RGB", "juxtaposed"])
def test_every_kind_of_model_has_a_report(kind, chart, report, tmp_path):
    patches, name = {
        "one ink": (measured(scattered(1, 12)), "ynsn"),
        "twelve inks": (measured(scattered(12, 50)), "gp"),
        "Lab": (replace(chart, wavelengths_nm=None, spectra=None, stated_lab=chart.lab), "gp"),
        "RGB": (replace(chart, space=RGB, device=1 - chart.device), "gp"),
        "juxtaposed": (measured(scattered(3, 30, total=1)), "barycentric"),
    }[kind]
    page = report(saved(fit_model(patches, name, screen=False).model, tmp_path), "--quick")
    assert len({row["Series"].split(",")[0] for row in page.numbers("ramps")}) == len(patches.space)
    assert ("spectra-worst" in page.plots) == (kind != "Lab")
    assert ("ink-limit" in page.plots) != ("grey-cast" in page.plots) == (kind == "RGB")
    assert any(plot.startswith("gamut") for plot in page.plots) == (kind != "one ink")


def test_tone_value_is_the_share_of_the_area_that_a_solid_would_cover():
    paper, solid = np.array([0.85, 0.88, 0.75]), np.array([0.7, 0.75, 0.08])
    tint, paper, solid = map(xyz_to_lab, (0.3 * paper + 0.7 * solid, paper, solid))
    assert tone_values(tint[None], paper, solid) == pytest.approx([0.7])


@pytest.mark.parametrize(
    ("shift", "patches", "concerns", "words"),
    [
        (0.1, 60, [], "is very accurate"),
        (0.1, 60, ["A smudge."], "but see below"),
        (0.1, 5, [], "too few patches"),
        (2.0, 60, [], "is fair"),
        (9.0, 60, [], "is not accurate"),
    ],
)
def test_the_verdict_follows_the_errors(chart, shift, patches, concerns, words):
    some = chart.select(range(patches))
    trial = Trial(some, some.lab + np.array([shift, 0, 0]), None, "of a toy")
    assert words in verdict_on(trial, concerns).headline


def test_a_slip_on_the_command_line_is_explained(fit, tmp_path):
    model, page = saved(fit.model, tmp_path), tmp_path / "page.html"
    assert "no lab, model or" in refusal("report", tmp_path / "nothing", "-o", page)
    assert "not a lab" in refusal("report", tmp_path, "-o", page)
    assert "End it in .html" in refusal("report", model, "-o", tmp_path / "rig.toml")
    assert "Name a folder" in refusal("report", model, "-o", page, "--plots", model)
    devicelab("report", model, "-o", page, "--paper", "matte", status=2)
    assert not page.exists()
