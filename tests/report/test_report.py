from xml.etree import ElementTree

import pytest

from cpmodels import diagram, dispatch, timetable, write_report
from tests.helpers.environment import EXAMPLES
from tests.helpers.railways import EIGHT, line
from tests.helpers.requests import ask, typed

HOSTILE = "</script><script>alert(1)</script>"


def junction():
    """Two trains meet head-on on the branch, hours after the main line's."""
    builder = line("ABC").station("$x^$ <b>").section("B", "$x^$ <b>").close(("A", "B"), "09:00", "10:00")
    for name in ("M1", "M2", "M3"):
        builder.train(name, ("A", f"0{name[1]}:00"), ("B", f"0{name[1]}:10"), ("C", f"0{name[1]}:20"))
    builder.train("<script>", ("B", "12:00"), ("$x^$ <b>", "12:10"))
    return builder.train(HOSTILE, ("$x^$ <b>", "12:05"), ("B", "12:15")).build()


def test_a_click_focuses_and_names_stay_text(visit, tmp_path):
    write_report(tmp_path / "plan.html", junction(), dispatch(junction()))
    page = visit(tmp_path / "plan.html")
    assert page.locator(".td-corridor option").count() == 2
    assert (
        page.locator("[data-focus] span")
        .all_inner_texts()[-1]
        .startswith(f"{HOSTILE} waits 5 min at $x^$ <b> for <script>")
    )
    page.click("h3 + ul [data-focus]")
    page.wait_for_selector("text.station:has-text('$x^$ <b>')")
    assert page.input_value(".td-corridor") == "1"
    assert set(page.locator("text.train").all_text_contents()) == {f"{HOSTILE} +5", "<script>"}


@pytest.mark.parametrize(
    ("command", "shows"),
    [
        ("check two-trains", "conflict"),
        ("insert insertion --strategy reroute", "requested"),
        ("insert insertion", "X1 is left out"),
        ("connections connections", "Delay against connections"),
        ("timetable hourly-line", "Crossings"),
        ("solve junction.displib.json", "Resources"),
    ],
)
def test_every_job_has_a_report(visit, run, tmp_path, command, shows):
    job, example, *options = command.split()
    assert run(job, EXAMPLES / example, *options, "--report", tmp_path / "report.html")[0] in (0, 1)
    assert visit(tmp_path / "report.html").get_by_text(shows).count()


def test_pictures(tmp_path):
    picture = diagram(junction(), through="$x^$ <b>")
    texts = {element.text for element in ElementTree.fromstring(picture._repr_svg_()).iter()}
    assert {"<script>", "$x^$ <b>", "conflict", "12:00"} <= texts
    picture.save(tmp_path / "plan.png")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_name_fails_before_the_solve(run, tmp_path):
    code, output, errors = run("dispatch", EXAMPLES / "two-trains", "--report", tmp_path / "plan.pdf")
    assert (code, output, "a report is saved as .html" in errors) == (2, "", True)


def test_a_cyclic_timetable_is_drawn_with_its_other_periods():
    scenario = ask(ask(typed(line()), "X"), "Y", best=EIGHT + 3540).add("settings", period_min=60).build()
    plan = timetable(scenario, 20)
    texts = [element.text for element in ElementTree.fromstring(diagram(scenario, plan)._repr_svg_()).iter()]
    assert texts.count("X") >= 2  # two periods are drawn
    assert any(text.startswith("price, up to") for text in texts if text)
    assert {price.start // 3600 for price in plan.prices} == {8}
