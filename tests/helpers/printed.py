"""Prints a random day of a line in a random mix of layouts, as a planner might."""

import csv
import datetime
from dataclasses import dataclass
from itertools import pairwise

import openpyxl

STATIONS = ["Ash", "Birch Hill", "Cedar", "22nd Street", "Élan", "Gate A", "Fir"]
LABELS = [("arr", "dep"), ("Arr.", "Dep."), ("a", "d"), ("an", "ab"), ("Arrival", "Departure")]
SPELLINGS = {
    "clock": lambda m: f"{m // 60:02}:{m % 60:02}",
    "wrapped": lambda m: f"{m // 60 % 24}:{m % 60:02}",
    "digits": lambda m: f"{m // 60 % 24:02}{m % 60:02}",
    "dotted": lambda m: f"{m // 60 % 24:02}.{m % 60:02}",
    "american": lambda m: f"{(m // 60 - 1) % 12 + 1}:{m % 60:02} {'AM' if m // 60 % 24 < 12 else 'PM'}",
    "letters": lambda m: f"{(m // 60 - 1) % 12 + 1}:{m % 60:02}{'a' if m // 60 % 24 < 12 else 'p'}",
    "cell": lambda m: datetime.timedelta(minutes=m),
}


@dataclass
class Same:
    """A cell that is merged with the one before it, along its edge."""


def random_day(rng):
    """The stations, and for each train its stops as (station, arrival, departure) in minutes."""
    stations = rng.sample(STATIONS, rng.randint(3, 6))
    prefix, first, trains = rng.choice(["", "IC ", "1A"]), rng.choice([11, 101, 1201, 66001]), {}
    time = rng.choice([6 * 60, 11 * 60, 22 * 60])
    for number in range(rng.randint(2, 6)):
        begin = rng.randrange(len(stations) - 1) if number > 1 else 0
        way = stations[begin : rng.randint(begin + 2, len(stations)) if number > 1 else None]
        way = way[::-1] if number % 2 else way
        now = time = time + rng.randint(5, 19)
        stops = [(way[0], None, now)]
        for station in way[1:-1]:
            now += rng.randint(4, 25)
            if rng.random() < 0.7:
                stops.append((station, now, now := now + rng.choice([0, 0, 1, 3])))
        trains[f"{prefix}{first + number}"] = [*stops, (way[-1], now + rng.randint(4, 25), None)]
    return stations, trains


def _block(rng, stations, trains, spell, can_merge):
    """Rows of cells, and the ranges to merge as (row, column, last row, last column) from 0."""
    passing, absent = rng.choice(["|", "|", "↓", "pass", None]), rng.choice([None, None, "-", "...", "\N{EM DASH}"])
    labels, style = rng.choice(LABELS), rng.choice(["line", "line", "suffix", "pairs"])
    naming, is_across = rng.choice(["once", "twice", "merged"][: 2 + can_merge]), rng.random() < 0.35

    def cell(stops, station, side):
        own = {stop[0]: stop[1:] for stop in stops}
        if station not in own:
            ends = sorted(stations.index(stop[0]) for stop in (stops[0], stops[-1]))
            return passing if ends[0] < stations.index(station) < ends[1] else absent
        if side is None:
            return spell(next(time for time in own[station] if time is not None))
        return absent if own[station][side] is None else spell(own[station][side])

    def name(text, is_first):
        return text if is_first or naming == "twice" else Same() if naming == "merged" else None

    lines = []
    if style == "pairs":  # each train has a line for arrivals and one for departures
        head = [["Station", *(name(own, not side) for own in trains for side in (0, 1))], [None, *labels * len(trains)]]
        lines = [[own, *(cell(stops, own, side) for stops in trains.values() for side in (0, 1))] for own in stations]
    else:
        head = [[rng.choice(["Station", "Train No.", None]), *[None] * (style == "line"), *trains]]
        for station in stations:
            dwells = any(s == station and None not in (a, d) and a != d for own in trains.values() for s, a, d in own)
            for side in (0, 1) if dwells or rng.random() < 0.2 else (None,):
                label = labels[1 if side is None else side]
                margin = [name(station, not side), label] if style == "line" else [f"{station} {label}"]
                lines.append([*margin, *(cell(stops, station, side) for stops in trains.values())])
    rows = head + lines
    if is_across:
        rows = [list(row) for row in zip(*rows, strict=True)]
        rows[0][0] = rng.choice(["Train", None])
    elif rng.random() < 0.3:
        km = {own: 7.25 * number + 1.05 for number, own in enumerate(stations)}
        marks = ["km", *(next((km[own] for own in km if str(row[0]).startswith(own)), None) for row in rows[1:])]
        rows = [[mark, *row] for mark, row in zip(marks, rows, strict=True)]
    along_rows = (style == "pairs") != is_across
    merges = [
        (r - (not along_rows), c - along_rows, r, c)
        for r, row in enumerate(rows)
        for c, own in enumerate(row)
        if isinstance(own, Same)
    ]
    return [[None if isinstance(own, Same) else own for own in row] for row in rows], merges


def random_sheets(rng, stations, trains, is_workbook):
    """By title, each sheet's rows and merged ranges."""
    spell = SPELLINGS[rng.choice([own for own in SPELLINGS if is_workbook or own != "cell"])]
    down = {name: own for name, own in trains.items() if stations.index(own[0][0]) < stations.index(own[-1][0])}
    up = {name: own for name, own in trains.items() if name not in down}
    arrangement = rng.choice(["one block", "stacked", "side by side", "sheets"])
    parts = [(stations, trains)] if arrangement == "one block" else [(stations, down), (stations[::-1], up)]
    titles = rng.choice([("timetable", "Return"), ("Down", "Up"), ("Table 1", "Table 2")])
    sheets, has_titles = {}, rng.random() < 0.5
    for number, part in enumerate(parts):
        block, merges = _block(rng, *part, spell, is_workbook)
        rows, ranges = sheets.setdefault(titles[number if arrangement == "sheets" else 0], ([], []))
        if arrangement == "side by side" and number and _is_like(rows[2 * has_titles :], block, stations):
            top, left = 2 * has_titles, max(map(len, rows)) + 1
        else:
            rows += [[]] * bool(rows) + [[f"{part[0][0]} to {part[0][-1]}"], ["Mondays to Fridays"]] * has_titles
            top, left = len(rows), 0
        for offset, cells in enumerate(block):
            rows += [[]] * (top + offset + 1 - len(rows))
            rows[top + offset] = [*rows[top + offset], *[None] * (left - len(rows[top + offset])), *cells]
        ranges += [(r + top, c + left, r2 + top, c2 + left) for r, c, r2, c2 in merges]
    for rows, _ in sheets.values() if rng.random() < 0.5 else ():
        rows += [[], ["x", "Stops on request, until 22:00"], ["* Not on public holidays."]]
    return sheets


def _is_like(one, other, stations):
    """Blocks stand side by side only if both have their stations down, under headers of one height."""

    def first_row(rows):
        return next(n for n, row in enumerate(rows) if any(str(c).startswith(tuple(stations)) for c in row))

    return first_row(one) == first_row(other) > 0


def save(folder, stations, sheets, is_workbook, delimiter=","):
    """The sheets, beside a list of stations and one of sections. Returns the scenario's path."""
    network = {
        "stations": ([["station"], *([own] for own in stations)], []),
        "sections": ([["from", "to", "tracks"], *([*pair, 2] for pair in pairwise(stations))], []),
    }
    if not is_workbook:
        for title, (rows, _) in (network | sheets).items():
            with (folder / f"{title}.csv").open("w", encoding="utf-8", newline="") as file:
                width = max(map(len, rows))
                csv.writer(file, delimiter=delimiter).writerows([*row, *[None] * (width - len(row))] for row in rows)
        return folder
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, (rows, ranges) in (network | sheets).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for r, c, r2, c2 in ranges:
            sheet.merge_cells(start_row=r + 1, start_column=c + 1, end_row=r2 + 1, end_column=c2 + 1)
    book.save(folder / "day.xlsx")
    return folder / "day.xlsx"
