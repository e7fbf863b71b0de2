"""The tutorial gives what it shows: its tables are typed into a workbook, and its commands run in an empty folder."""

import datetime
import re
import shlex
from xml.etree import ElementTree

import openpyxl
import pytest

from tests.helpers.environment import ROOT

STEP = re.compile(
    r"sheet\s`(?P<sheet>\w+)`:\n\n(?P<table>(?:\|[^\n]*\n)+)"
    r"|^```console\n\$ cpmodels (?P<command>[^\n]*)\n(?P<shown>.*?)^```",
    re.DOTALL | re.MULTILINE,
)


def as_a_spreadsheet_takes(text):
    if re.fullmatch(r"\d\d:\d\d", text):
        return datetime.time.fromisoformat(text)
    return int(text) if text.isdigit() else text or None


def without_seconds(output):
    return re.sub(r"\(\d+\.\d s\)", "", output)


def labels(svg):
    return {text.text for text in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.parametrize("cell", [as_a_spreadsheet_takes, str], ids=["typed cells", "text cells"])
def test_the_tutorial_gives_what_it_shows(cell, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    steps = list(STEP.finditer(text))
    assert len(steps) == text.count("\n|---") + text.count("\n$ ") > 0  # no table or command is passed over
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for step in steps:
        if step["sheet"]:
            sheet = workbook.create_sheet(step["sheet"])
            header, _, *rows = step["table"].splitlines()
            for row in (header, *rows):
                sheet.append([cell(entry.strip()) for entry in row.split("|")[1:-1]])
            workbook.save("morning.xlsx")
        else:
            _, output, warnings = run(*shlex.split(step["command"]))
            assert without_seconds(output) == without_seconds(step["shown"])
            assert [line for line in warnings.splitlines() if not line.startswith("Compiling the search")] == []
    assert {"Local 1", "Local 2", "Express", "Cliff", "on time", "planned"} <= labels("plan.svg")
    assert labels("plan.svg") == labels(ROOT / "docs" / "tutorial.svg")
