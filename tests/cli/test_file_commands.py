"""`convert` and `compare`, and files that are used together."""

import pytest

from devicelab.formats.files import read_joined, read_measurements
from tests.commands import devicelab, figures, refusal
from tests.outside import shared_file

INKS = "ID,C,M,Y,K\n"
BOTH = "ID,C,M,Y,K,L,a,b\n"
CHART = INKS + "A1,0,0,0,0\nA2,100,0,0,0\nA3,0,0,0,100\n"
READINGS = "ID,L,a,b\nA03,20,0,0\nA01,95,0,0\nA02,55,-37,-50\n"
MEASURED = BOTH + "1,0,0,0,0,95,0,0\n2,100,0,0,0,55,-37,-50\n3,0,0,0,100,20,0,0\n4,0,0,0,0,94,0,0\n"


@pytest.fixture
def files(tmp_path):
    def files(*texts):
        paths = [tmp_path / f"{name}.csv" for name in "abc"[: len(texts)]]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return paths

    return files


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.txt"


@pytest.mark.parametrize("order", [1, -1])
def test_a_chart_and_its_readings_are_joined_by_id(order, files, output):
    devicelab("convert", *files(CHART, READINGS)[::order], "-o", output)
    joined = read_measurements(output)
    assert joined.ids == ("A1", "A2", "A3")
    assert joined.device[:, 3].tolist() == [0, 0, 1]
    assert joined.lab[:, 0].tolist() == [95, 55, 20]


def test_patches_without_a_partner_are_counted_aloud(files, output):
    said = devicelab("convert", *files(CHART, READINGS.replace("A03", "B9")), "-o", output).stderr
    assert "1 of the 3 patches" in said
    assert "1 of the 3 readings" in said
    assert len(read_measurements(output)) == 2


@pytest.mark.parametrize(
    ("chart", "readings", "message"),
    [
        (CHART.replace("A", ""), "L,a,b\n95,0,0\n55,0,0\n20,0,0\n", "has no SAMPLE_ID"),
        (CHART, READINGS.replace("A0", "B"), "no ID in common"),
        (CHART.replace("A3", "A2"), READINGS, "the ID A2 to patches with different ink values"),
        (
            "ID,SAMPLE_LOC,C,M,Y\n1,B1,0,0,0\n2,A1,50,0,0\n",
            "ID,Name,L,a,b\n1,A1,70,0,0\n2,B1,95,0,0\n",
            "The patch 1 is named B1",
        ),
    ],
)
def test_rows_are_never_joined_by_guess(chart, readings, message, files, output):
    assert message in refusal("convert", *files(chart, readings), "-o", output)


def test_files_in_two_conditions_become_one_only_when_told(files, output):
    paths = files(f"Filter: UVcut\n{MEASURED}", f"Condition: M0\n{MEASURED}")
    assert "--mix-conditions" in refusal("convert", *paths, "-o", output)
    devicelab("convert", *paths, "-o", output, "--mix-conditions")
    assert len(read_measurements(output)) == 8


def test_an_unstated_condition_and_brightened_paper_are_pointed_out(files):
    warnings = []
    blue = MEASURED.replace(",0,0\n", ",1,-7\n")
    read_joined(files(f"Condition: M1\n{blue}", MEASURED), warn=warnings.append)
    assert len(warnings) == 2
    assert "b.csv does not name its condition" in warnings[0]
    assert "a.csv looks optically brightened" in warnings[1]


def test_compare_gives_statistics_and_the_worst_patch(files):
    paths = files(MEASURED, MEASURED.replace("100,20,0,0", "100,22,0,0"))
    found = figures("compare", *paths)
    assert (found["patches"], found["matched_by"], found["warnings"]) == (4, "id", [])
    assert (found["max"], found["mean"]) == pytest.approx((1.3987, 1.3987 / 4), abs=1e-3)
    assert found["worst"][0]["id"] == "3"
    assert "3    1.40" in devicelab("compare", *paths).stdout


def test_a_renumbered_chart_is_matched_by_its_ink_values(files):
    heading, *rows = MEASURED.replace(",100,0,0,0", ",99.7,0,0,0").splitlines()
    shuffled = [f"{number}{row[1:]}" for number, row in enumerate(reversed(rows), 1)]
    paths = files(MEASURED, "\n".join([heading, *shuffled, ""]))
    found = figures("compare", *paths)
    assert (found["patches"], found["matched_by"], found["max"]) == (4, "ink", 0)
    assert (
        "though their ink values differ" in figures("compare", *paths, "--by", "id")["warnings"][0]
    )


def test_like_ids_alone_do_not_make_two_charts_one(files):
    other = BOTH + "1,9,9,9,9,30,0,0\n2,8,8,8,8,80,0,0\n3,7,7,7,7,70,0,0\n"
    assert "no patch in common" in refusal("compare", *files(MEASURED, other))
    assert "a chart without readings" in refusal("compare", *files(MEASURED, CHART))


def test_spectra_follow_lab_to_its_light_and_two_lights_are_refused(files):
    daylight = "Illuminant: D65\nObserver: 10\nID,L,a,b\n1,42,0,0\n"
    paths = files(daylight, "ID,400,500,600,700\n1,.125,.125,.125,.125\n", "ID,L,a,b\n1,42,0,0\n")
    found = figures("compare", *paths[:2])
    assert found["metric"] == "CIEDE2000, D65, 10 degree observer"
    assert found["max"] < 1e-6
    assert "not for D65" in refusal("compare", paths[0], paths[2])


def test_i1profilers_conditions_are_matched_or_told_apart():
    names = ("i1profiler.mxf", "i1profiler_M0.txt", "i1profiler_M2.txt")
    both, m0, m2 = (shared_file(f"formats/{name}") for name in names)
    same, other = figures("compare", both, m2), figures("compare", m0, m2)
    assert (same["patches"], same["max"] < 0.07) == (680, True)
    assert "Took M2" in same["warnings"][0]
    assert (other["mean"], other["max"]) == pytest.approx((0.11, 0.65), abs=0.01)
    assert "filter M0, but" in other["warnings"][0]
