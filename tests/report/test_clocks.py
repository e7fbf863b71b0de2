"""The clocks of departures in a periodic timetable's report."""

import re
from itertools import pairwise
from xml.etree import ElementTree

from cpmodels.adapters import netzgrafik

from cpmodels import write_report
from tests.helpers.drawings import drawing, saved


def clocks(tmp_path, content):
    write_report(tmp_path / "report.html", netzgrafik.read(saved(tmp_path, content)).scenario)
    (found,) = re.findall('<div class="clocks">.*?</div>', (tmp_path / "report.html").read_text("utf-8"))
    return {figure[0].text: figure[1].findall("g") for figure in ElementTree.fromstring(found)}


def test_each_station_shows_the_trains_that_stop_there(tmp_path):
    content = drawing("IC 1/120+ A 15 25 B| 25 35 <C&", "S 2/30 A 0 10.5 B 11.5 20 <C&", nodes=["A", "B", "<C&"])
    found = clocks(tmp_path, content)
    labels = {station: ["".join(mark.itertext()) for mark in marks] for station, marks in found.items()}
    assert labels["A"] == ["00 S 2 to <C&", "15 IC 1 to <C&, odd hours", "S 2 to <C& 30"]
    assert labels["B"] == ["11:30 S 2 to <C&", "19:30 S 2 to A", "S 2 to A 49:30", "S 2 to <C& 41:30"]
    assert "25 IC 1 to A, even hours" in labels["<C&"]
    # At the top, to the right and at the bottom.
    dots = [(float(mark.find("circle").get("cx")), float(mark.find("circle").get("cy"))) for mark in found["A"]]
    assert dots == [(0, -54), (54, 0), (0, 54)]


def test_labels_of_one_minute_do_not_cover_each_other(tmp_path):
    marks = clocks(tmp_path, drawing(*(f"S {n}/60 A {n // 4} 20 B" for n in range(12))))["A"]
    heights = [float(mark.find("text").get("y")) for mark in marks]
    assert len(heights) == 12
    assert all(lower - upper > 13.8 for upper, lower in pairwise(heights))
