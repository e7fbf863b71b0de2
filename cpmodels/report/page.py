"""The report: one HTML file that needs no network."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from itertools import groupby
from string import Template

from cpmodels.errors import InputError
from cpmodels.files.formats import Answer
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import FilePath, suffix, write_text
from cpmodels.report import charts
from cpmodels.report.clocks import clocks
from cpmodels.report.diagram_data import Plain, diagram_data_of
from cpmodels.report.listings import Item
from cpmodels.report.picture import diagram_of
from cpmodels.report.report_data import Shown, report_data_of
from cpmodels.report.scripts import joined_script
from cpmodels.schema.cells import clock
from cpmodels.schema.scenario import Scenario

_MOST_ITEMS = 3000  # A list beside the diagram shows this many items, and counts the rest.


def require_report_name(path: FilePath, pictures: bool = True) -> None:
    if suffix(path) not in (".html", ".htm") and not (pictures and suffix(path) in (".svg", ".png")):
        alone = ", or its diagram alone as .svg or .png" if pictures else ""
        raise InputError(f"{path}: a report is saved as .html{alone}")


def write_report(path: FilePath, scenario: Scenario, result: Shown = None, *, point: int = 1) -> None:
    """Save a report: one HTML file with the diagrams, decisions and conflicts, which needs no network to open.

    Args:
        path: The file to write, whose name ends in `.html`. One that ends in `.svg` or `.png` gets the diagram alone.
        scenario: The scenario that the result is for.
        result: What a job or `check_timetable` returned. With `None`, the report shows the scenario and its conflicts.
        point: If the result is a `Front`, the point whose plan is drawn, counting from 1.

    Raises:
        InputError: The name has another ending, or the file cannot be written.
        TypeError: `result` is not the result of a job or of a check.
    """
    require_report_name(path)
    shown = report_data_of(scenario, result, point)
    if suffix(path) in (".svg", ".png"):
        return diagram_of(shown).save(path)
    drawn = {"Delay against connections": charts.front_chart(shown.front)} if shown.front and shown.front.points else {}
    if dials := clocks(shown.railway, shown.runs):
        drawn["Departures"] = dials
    if len(shown.history) > 1:
        drawn["Progress"] = charts.progress_chart(shown.history, getattr(result, "seconds", 0))
    return write_text(path, _page(shown.title, shown.outcome, shown.lists, diagram_data_of(shown), drawn, shown.facts))


def write_answer_report(path: FilePath, answer: Answer) -> None:
    """For a problem file, which has no stations."""
    values = {"status": answer.status, "objective": answer.objective, "bound": answer.bound}
    outcome = [", ".join(f"{name} {value}" for name, value in values.items() if value is not None), *answer.lines]
    drawn = {"Resources": charts.resource_chart(*answer.solved)} if answer.solved else {}
    if answer.history:
        drawn["Progress"] = charts.progress_chart(answer.history, answer.seconds)
    write_text(path, _page("Solution", outcome, {}, None, drawn, {}))


def _page(
    title: str,
    outcome: Sequence[str],
    lists: Mapping[str, Sequence[Item]],
    diagram: Plain | None,
    sections: Mapping[str, str],
    facts: Mapping[str, str],
) -> str:
    """`sections` has the HTML to go under each heading below the diagram."""
    own = files(__package__)
    return Template((own / "page.html").read_text("utf-8")).substitute(
        version=FORMAT_VERSION,
        title=escape(title),
        outcome="".join(f"<p>{escape(sentence)}</p>" for sentence in outcome),
        lists="".join(map(_list, lists, lists.values())),
        sections="".join(f"<section><h2>{escape(name)}</h2>{html}</section>" for name, html in sections.items()),
        facts="".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in facts.items()),
        data=json.dumps(diagram, separators=(",", ":")).replace("<", "\\u003c"),
        style="".join((own / name).read_text("utf-8") for name in ("page.css", "diagram.css")),
        script=joined_script() + (own / "page.js").read_text("utf-8"),
    )


def _list(heading: str, items: Sequence[Item]) -> str:
    groups = []
    for group, members in groupby(items[:_MOST_ITEMS], lambda item: item.group):
        title = f"<h3>{escape(group)}</h3>" if group else ""
        groups.append(f"<div>{title}<ul>{''.join(map(_row, members))}</ul></div>")
    if len(items) > _MOST_ITEMS:
        groups.append(f"<p>and {len(items) - _MOST_ITEMS} more</p>")
    return f"<section><h2>{escape(heading)} <small>{len(items)}</small></h2>{''.join(groups)}</section>"


def _row(item: Item) -> str:
    if item.time is None and not item.trains:
        return f"<li><p>{escape(item.text)}</p></li>"
    focus = escape(json.dumps({"time": item.time, "place": item.place, "trains": item.trains}))
    lead = item.lead or ("" if item.time is None else clock(item.time))
    kind = f"<i>{escape(item.kind)}</i>" if item.kind else ""
    return f'<li><button data-focus="{focus}"><b>{escape(lead)}{kind}</b><span>{escape(item.text)}</span></button></li>'
