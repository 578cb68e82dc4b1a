import numpy as np
import pytest

from devicelab.formats.files import read_measurements
from tests.commands import devicelab, exported, figures, refusal, start


def write_query(path, fields, rows, header=""):
    lines = ["CGATS.17", header, "BEGIN_DATA_FORMAT", f"SAMPLE_ID {fields}", "END_DATA_FORMAT"]
    path.write_text("\n".join([*lines, "BEGIN_DATA", *rows, "END_DATA", ""]))
    return path


@pytest.fixture
def model(finished_lab):
    return finished_lab / "models/run-001.model"


def test_predict_keeps_the_rows_and_finds_inks_by_name(model, tmp_path):
    fields = " ".join(f"6CLR_{head}" for head in range(1, 7))
    rows = ["z 0 0 0 0 0 100", "a 0 0 0 0 0 0", "z 0 0 0 0 0 100"]
    query = write_query(tmp_path / "q.txt", fields, rows, 'INK_NAMES "K,C,M,Y,O,G"')
    devicelab("predict", model, query, "-o", tmp_path / "p.txt")
    predicted = read_measurements(tmp_path / "p.txt")
    assert predicted.ids == ("z", "a", "z")
    assert predicted.device[0].tolist() == [0, 0, 0, 0, 1, 0]
    assert predicted.lab[0, 1] < -30  # green, not orange
    assert predicted.lab[1, 0] > 90 and predicted.spectra.shape == (3, 36)


def test_a_query_with_other_inks_is_refused_and_the_old_output_kept(model, tmp_path):
    query = write_query(tmp_path / "q.txt", "CMYK_C CMYK_M CMYK_Y CMYK_K", ["1 0 50 0 0"])
    output = tmp_path / "p.txt"
    output.write_text("precious")
    message = refusal("predict", model, query, "-o", output)
    assert "C, M, Y, K" in message and "K, C, M, Y, G, O" in message
    assert output.read_text() == "precious"
    assert "one of the inputs" in refusal("predict", model, query, "-o", query)


def test_predicting_past_the_ink_limit_is_not_silent(model, tmp_path):
    fields = " ".join(f"6CLR_{head}" for head in range(1, 7))
    query = write_query(tmp_path / "q.txt", fields, ["1 100 100 100 100 0 0"])
    assert "extrapolated" in devicelab("predict", model, query, "-o", tmp_path / "p.txt").stderr


def test_fitting_an_export_keeps_its_verification_patches_aside(finished_lab, tmp_path):
    status = figures("status", finished_lab)
    roles = np.array(exported(finished_lab).columns["ROLE"])
    fitted = figures("fit", finished_lab / status["export"], "-o", tmp_path / "m")
    assert fitted["patches"] == (roles != "verify").sum()
    assert fitted["verification"]["mean"] == pytest.approx(status["verification"]["mean"], abs=0.15)
    assert fitted["loo_mean"] > 0 and isinstance(fitted["suspects"], list)


def test_readings_of_marks_never_reach_a_fit(finished_lab, tmp_path):
    devicelab("export", finished_lab, "-o", tmp_path / "all.txt", "--all")
    columns = read_measurements(tmp_path / "all.txt").columns
    usable = [
        p == "patch" and r != "verify"
        for p, r in zip(columns["PURPOSE"], columns["ROLE"], strict=True)
    ]
    assert "mark" in columns["ROLE"]
    assert figures("fit", tmp_path / "all.txt", "-o", tmp_path / "m")["patches"] == sum(usable)


def test_a_truncated_file_makes_no_model(finished_lab, tmp_path):
    text = (finished_lab / "exports/run-001.txt").read_text()
    (tmp_path / "cut.txt").write_text(text[: len(text) // 2])
    assert "cut.txt, line" in refusal("fit", tmp_path / "cut.txt", "-o", tmp_path / "m")
    assert not (tmp_path / "m").exists()


def test_export_names_the_targets_that_there_are(finished_lab, tmp_path):
    assert len(exported(finished_lab, "--target", "solids")) == 6
    assert "solids, ramps" in refusal(
        "export", finished_lab, "-o", tmp_path / "x.txt", "--target", "x"
    )


def test_the_command_works_beside_folders_named_like_its_packages(finished_lab, tmp_path):
    for name in ("targets", "drivers"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    process = start("status", finished_lab, cwd=tmp_path)
    assert "finished" in process.communicate()[0]
