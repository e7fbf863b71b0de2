"""The report: one HTML file that needs no network."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template

from cpmodels.errors import InputError
from cpmodels.files.formats import Answer
from cpmodels.files.scenarios import FORMAT_VERSION
from cpmodels.files.text import FilePath, suffix, write_text
from cpmodels.report import figures
from cpmodels.report.corridors import corridors
from cpmodels.report.drawing import draw
from cpmodels.report.figures import Figure
from cpmodels.report.picture import diagram_of
from cpmodels.report.report_data import UNITS, Item, Shown, report_data_of
from cpmodels.schema.cells import clock
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.wording import abridged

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
    drawings = [draw(shown, corridor) for corridor in corridors(shown.railway)]
    diagrams = {f"{n}. {own.corridor.name}": figures.diagram_figure(own) for n, own in enumerate(drawings, 1)}
    charts = {"Station tracks": figures.occupation_figures(shown)}
    if shown.front and shown.front.points:
        charts = {"Delay against connections": {"": figures.front_figure(shown.front)}} | charts
    if len(shown.history) > 1:
        charts["Progress"] = {"": figures.progress_figure(shown.history, getattr(result, "seconds", 0))}
    return write_text(path, _page(shown.title, shown.facts, shown.lists, diagrams, charts, shown.railway.now))


def write_answer_report(path: FilePath, answer: Answer) -> None:
    """For a problem file, which has no stations."""
    values = {"status": answer.status, "objective": answer.objective, "bound": answer.bound}
    facts = {name: str(value) for name, value in values.items() if value is not None}
    charts = {"Resources": {"": figures.resource_figure(*answer.solved)}} if answer.solved else {}
    if answer.history:
        charts["Progress"] = {"": figures.progress_figure(answer.history, answer.seconds)}
    lists = {"Notes": list(map(Item, answer.lines))} if answer.lines else {}
    write_text(path, _page("Solution", facts, lists, {}, charts, None))


def _page(
    title: str,
    facts: Mapping[str, str],
    lists: Mapping[str, Sequence[Item]],
    diagrams: Mapping[str, Figure],
    charts: Mapping[str, Mapping[str, Figure]],
    now: int | None,
) -> str:
    from plotly.offline import get_plotlyjs

    own = files(__package__)
    is_quiet = diagrams and lists.keys() <= {UNITS}
    all_clear = "<p>No conflict, and no train needs to wait or to change its way.</p>" if is_quiet else ""
    data = {
        "diagrams": list(diagrams.items()),
        "charts": [[heading, list(choices.items())] for heading, choices in charts.items() if choices],
        "now": now,
    }
    return Template((own / "page.html").read_text("utf-8")).substitute(
        version=FORMAT_VERSION,
        title=escape(title),
        facts="".join(f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>" for name, value in facts.items()),
        lists=all_clear + "".join(map(_list, lists, lists.values())),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=(own / "page.js").read_text("utf-8"),
    )


def _list(heading: str, items: Sequence[Item]) -> str:
    rows = [
        f"<li>{escape(item.text)}</li>"
        if item.time is None
        else f'<li><button data-focus="{escape(json.dumps(item[1:]))}"><time>{clock(item.time)}</time>'
        f"<span>{escape(item.text)}</span></button></li>"
        for item in items
    ]
    rows = abridged(rows, _MOST_ITEMS, "<li>and {} more</li>")
    return f"<h2>{escape(heading)} ({len(items)})</h2><ul>{''.join(rows)}</ul>"
