"""The diagram as it is drawn, measured in the picture and in a browser."""

import json
import math
from itertools import combinations
from xml.etree import ElementTree

import pytest

from cpmodels import InputError, ScenarioBuilder, diagram, dispatch, read_scenario, timetable, write_report
from cpmodels.report.diagram_data import diagram_data
from cpmodels.schema.cells import parse_clock
from tests.helpers.environment import EXAMPLES

SVG = "{http://www.w3.org/2000/svg}"
# The corners of each label as the browser set it, from the top of its capitals to its baseline.
CORNERS = """labels => labels.map(label => {
  const { x, width } = label.getBBox(), y = +label.getAttribute("y"), top = y - 0.72 * label.getAttribute("font-size");
  return [[x, top], [x + width, top], [x + width, y], [x, y]]
    .map(at => new DOMPoint(...at).matrixTransform(label.getCTM())).map(({ x, y }) => [x, y]);
})"""


def meeting(delay_min=12):
    """A-B is double track and B-C single. Up is late, and meets nobody."""
    line = ScenarioBuilder().station("A", 2).station("B", 2).station("C", 2)
    line.section("A", "B", 2, length_km=10).section("B", "C", 1, length_km=30)
    line.add("train_types", train_type="Local").add("train_types", train_type="Freight")
    line.train("Down", ("A", "08:00"), ("B", "08:10", "08:20"), ("C", "08:50"), train_type="Local")
    line.train("Up", ("C", "09:00"), ("B", "09:30", "09:31"), ("A", "09:41"), train_type="Freight")
    line.add("turnarounds", from_train="Down", to_train="Up", min_turn_min=5)
    return line.add("delays", train="Up", station="C", delay_min=delay_min).build()


class Picture:
    """It reads times and places off the axes, as a person would."""

    def __init__(self, scenario, plan, **choices):
        self.root = ElementTree.fromstring(diagram(scenario, plan, start="07:50", end="10:10", **choices)._repr_svg_())
        self.texts = {"".join(text.itertext()): text for text in self.root.iter(f"{SVG}text")}

    def x(self, time):
        eight, nine = (float(self.texts[hour].get("x")) for hour in ("08:00", "09:00"))
        return eight + (nine - eight) * (parse_clock(time) / 3600 - 8)

    def y(self, station):
        return float(self.texts[station].get("y")) - 4

    def legend(self):
        return [name for name, text in self.texts.items() if text.get("class") == "legend"]

    def pieces(self, entry):
        """The corners of what is drawn in the colour of this entry of the legend."""
        frame = list(self.root)
        sample = frame[frame.index(self.texts[entry]) - 1]
        look = ("stroke", "fill", "stroke-opacity") if sample.get("fill") == "none" else ("fill",)
        paths = (path for path in self.root.find(f"{SVG}svg") if all(path.get(key) == sample.get(key) for key in look))
        return [list(map(float, own.split())) for path in paths for own in path.get("d", "").split("M")[1:]]

    def way(self, *calls):
        return pytest.approx([value for station, time in calls for value in (self.x(time), self.y(station))], abs=0.7)


@pytest.fixture(scope="module")
def plan():
    return dispatch(meeting())


def test_lines_lie_at_their_times_and_have_the_colour_of_their_lateness(plan):
    picture = Picture(meeting(), plan)
    assert picture.legend() == ["on time", "5\N{EN DASH}15 min late", "planned", "unit", "single track"]
    assert picture.y("C") - picture.y("B") == pytest.approx(3 * (picture.y("B") - picture.y("A")), abs=0.5)
    assert picture.pieces("on time") == [picture.way(("A", "08:00"), ("B", "08:10"), ("B", "08:20"), ("C", "08:50"))]
    late = picture.way(("C", "09:12"), ("B", "09:42"), ("B", "09:43"), ("A", "09:53"))
    assert picture.pieces("5\N{EN DASH}15 min late") == [late]
    assert "Up +12" in picture.texts
    [unit], [single] = picture.pieces("unit"), picture.pieces("single track")
    assert unit[:2] + unit[-2:] == picture.way(("C", "08:50"), ("C", "09:12"))
    assert [min(single[1::2]), max(single[1::2])] == pytest.approx([picture.y("B"), picture.y("C")], abs=0.7)


def test_colour_by_type_and_a_unit_on_its_track(plan):
    picture = Picture(meeting(), plan, colour="type", tracks="C")
    assert picture.pieces("Freight")[0][-2:] == picture.way(("A", "09:53"))
    [bar], track = picture.pieces("unit on a track"), plan.timetable.trains["Down"][-1].track
    assert [min(bar[::2]), max(bar[::2])] == pytest.approx([picture.x("08:50"), picture.x("09:12")], abs=1.5)
    assert min(bar[1::2]) < picture.y(track) < max(bar[1::2])
    assert "Down \N{RIGHTWARDS ARROW} Up" in picture.texts


@pytest.mark.parametrize(
    ("choices", "cause"),
    [({"colour": "speed"}, "colour is one of"), ({"tracks": ["D"]}, "not on the corridor"), ({"end": 5}, "end before")],
)
def test_a_bad_choice_is_refused(choices, cause):
    with pytest.raises(InputError, match=cause):
        diagram(meeting(), **choices)


def test_a_periodic_timetable_has_lines_and_turns():
    scenario = read_scenario(EXAMPLES / "hourly-line")
    data = diagram_data(scenario, timetable(scenario, 20))
    assert {run["line"] for run in data["runs"]} == {"R1", "S2"}
    departures = {run["train"]: run["calls"][0][2] for run in data["runs"] if run["kind"] == "run"}
    assert sorted(link["to"] for link in data["links"]) == sorted(departures)
    assert {(link["end"] - departures[link["to"]]) % 3600 for link in data["links"]} == {0}


def overlap(one, other):
    """By the separating axis theorem."""
    for (x0, y0), (x1, y1) in (one[:2], one[1:3], other[:2], other[1:3]):
        first, second = ([x * (x1 - x0) + y * (y1 - y0) for x, y in corners] for corners in (one, other))
        if min(max(first), max(second)) - max(min(first), min(second)) < 0.2 * math.hypot(x1 - x0, y1 - y0):
            return False
    return True


def test_no_two_labels_collide(visit, tmp_path):
    write_report(tmp_path / "day.html", read_scenario(EXAMPLES / "delayed-morning").at("07:00"))
    page = visit(tmp_path / "day.html")
    page.get_by_label("Minutes").check()
    for button in ("Show all", "Zoom in", "Zoom in"):
        page.get_by_label(button).click()
        page.evaluate("new Promise(requestAnimationFrame)")
        assert page.locator("text.train").count() >= 5
        labels = page.locator(".td-picture text").evaluate_all(CORNERS)
        assert [pair for pair in combinations(labels, 2) if overlap(*pair)] == []


def test_new_data_keeps_the_view_and_pointing_tells_the_times(visit, tmp_path, plan):
    write_report(tmp_path / "plan.html", meeting(), plan)
    page = visit(tmp_path / "plan.html")
    assert page.inner_text("#outcome p") == "1 of 2 trains ends late: Up, by 12 min."
    assert "720 weighted seconds" in page.inner_text("footer")
    page.select_option(".td-colouring", "type")
    page.get_by_label("Zoom in").click()
    name = page.locator("text.station", has_text="B").bounding_box()
    page.mouse.click(name["x"] + 3, name["y"] + 6)
    page.wait_for_function("() => document.querySelector('.td-tracks').value === ':B'")
    axis = page.locator("text:text-is('09:00')").first.get_attribute("x")

    later = json.loads(json.dumps(diagram_data(meeting(20), dispatch(meeting(20)))))
    page.evaluate("data => void drawDiagram(document.getElementById('diagram'), data)", later)
    assert "Up +20" in page.locator("text.train").all_text_contents()
    assert page.locator("text:text-is('09:00')").first.get_attribute("x") == axis
    assert (page.input_value(".td-colouring"), page.input_value(".td-tracks")) == ("type", ":B")

    tick, station = (page.locator(f"text:text-is('{words}')").first.bounding_box() for words in ("09:20", "C"))
    page.mouse.click(tick["x"] + tick["width"] / 2, station["y"] + 5)
    assert "C: leaves 09:20" in page.inner_text(".td-tip")
    assert "planned 09:00 (+20 min)" in page.inner_text(".td-tip")
    assert page.inner_text(".chosen span").startswith("Up: ")
