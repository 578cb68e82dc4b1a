import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devicelab.report.outline import sections_of
from devicelab.report.plots.figures import Figure
from devicelab.report.plots.plot import Axis, Mark, Plot, Series

SVG = "{http://www.w3.org/2000/svg}"


def figure_of(*series, **options):
    figure = Figure.of(Plot("key", "Title", Axis("x"), Axis("y"), series, **options))
    return ElementTree.fromstring(figure.svg), list(csv.reader(io.StringIO(figure.csv)))


def test_a_dot_lies_at_the_ticks_that_name_its_numbers():
    svg, rows = figure_of(Series("s", Mark.DOTS, [0, 20, 70], [-1, 3, 5]))
    ticks = {text.text: text.attrib for text in svg.iter(f"{SVG}text")}
    dot = list(svg.iter(f"{SVG}circle"))[1].attrib
    assert float(dot["cx"]) == pytest.approx(float(ticks["20"]["x"]), abs=0.6)
    assert float(dot["cy"]) == pytest.approx(float(ticks["3"]["y"]) - 4, abs=0.6)
    assert rows == [["Series", "x", "y"], ["s", "0", "-1"], ["s", "20", "3"], ["s", "70", "5"]]


def test_an_arrow_is_lengthened_in_the_picture_alone_and_keeps_its_direction():
    arrows = Series("s", Mark.ARROWS, [0, 50], [0, 10], end_x=[1, 50], end_y=[1, 10])
    svg, rows = figure_of(arrows, to_scale=True, arrow_times=10)
    first, second = (float(dot.get("cx")) for dot in svg.iter(f"{SVG}circle"))
    line = next(path for path in svg.iter(f"{SVG}path") if path.get("pointer-events"))
    x, y, end_x, end_y = map(float, line.get("d").split("M")[1].split())
    assert [end_x - x, y - end_y] == pytest.approx([(second - first) / 5] * 2, abs=0.2)
    assert rows[1] == ["s", "0", "0", "1", "1"]


def test_a_value_past_the_most_of_an_axis_is_drawn_there_and_true_in_the_csv():
    dots = Series("s", Mark.DOTS, [0, 1, 2], [0.2, 1, 18])
    figure = Figure.of(Plot("key", "Title", Axis("x"), Axis("y", most=1), [dots]))
    low, edge, past = (d.get("cy") for d in ElementTree.fromstring(figure.svg).iter(f"{SVG}circle"))
    assert low != edge == past and figure.csv.split()[-1] == "s,2,18"


@given(
    st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=4), st.text(), st.sampled_from(Mark)
)
def test_any_numbers_and_any_name_give_a_sound_picture(values, name, mark):
    svg, _ = figure_of(Series(name, mark, values, values[::-1], labels=[name] * len(values)))
    places = (each.get(key, "") for each in svg.iter() for key in ("d", "points", "cx", "cy", "x"))
    assert not any("nan" in place or "inf" in place for place in places)


def test_a_name_like_a_formula_stays_text_in_a_spreadsheet():
    _, rows = figure_of(Series("@a", Mark.DOTS, [-1], [2], labels=["=1+1"]))
    assert rows[1] == ["'@a", "'=1+1", "-1", "2"]


def test_a_section_that_fails_says_so_and_spares_the_others():
    def failing():
        yield "So far."
        raise ZeroDivisionError

    first, second = sections_of({"gamut": failing(), "sources": ["Fine."]}, simulated=False)
    assert first.blocks[0] == "So far." and "ZeroDivisionError" in first.blocks[1].text
    assert first.failure and not second.failure
