"""Writes a scenario as a planner might type it, in a random mix of layouts and spellings."""

import csv
import datetime
import json
from itertools import groupby, pairwise

import openpyxl
import yaml
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cpmodels.railway.railway import Railway

TITLES = {
    "stations": ["stations", "Stations", "STOPS", "Locations"],
    "sections": ["sections", "Line sections", "Segments"],
    "timetable": ["timetable", "Working timetable", "Schedule", "WTT"],
    "trains": ["trains", "Trains"],
    "train_types": ["train_types", "Train types", "Categories"],
    "delays": ["delays", "Delays"],
}
HEADERS = {
    "train": ["train", "Train No", "Train no.", "TrainNumber", "Headcode"],
    "station": ["station", "Station name", "Location", "STATION"],
    "train_type": ["train_type", "Type", "Category"],
    "from": ["from", "From station"],
    "to": ["to", "To station"],
    "arrival": ["arrival", "Arr", "Arr.", "Arrival time", "Planned arrival"],
    "departure": ["departure", "Dep", "Dep.", "Departs", "Scheduled departure"],
    "track": ["track", "Platform", "Plat."],
    "tracks": ["tracks", "No. of tracks"],
    "weight": ["weight", "Weight"],
    "headway_s": ["headway", "Min. headway"],
    "delay_s": ["delay", "Lateness"],
    "length_km": ["length", "Distance"],
    "length_m": ["length", "Loop length"],
}
UNITS = {"s": {"s": 1, "sec": 1, "min": 60, "minutes": 60}, "km": {"km": 1, "m": 0.001}, "m": {"m": 1, "metres": 1}}
STATIONS = ["Alder", "Borlänge", "St. Mary's, Jn", "NO", "PL", "007", "Total", "Bad Dep; Süd", "Km 12"]
MERGED = object()  # a cell that continues the one above it


def random_tables(random):
    """A line with a train each way and a third. They may run past midnight, and on half minutes."""
    names = random.sample(
        ["Alder", "Borlänge", "St. Mary's, Jn", "NO", "PL", "007", "Total", "Bad Dep; Süd", "Km 12"], 4
    )
    step, timetable = random.choice([60, 60, 30]), []
    for train, route in zip(("101", "0042", "IC 5"), (names, names[::-1], names[1:]), strict=True):
        hours = [8, 23] if train == "IC 5" else [0, 8, 12, 23]  # 00:47 at the end of a printed block is 24:47
        time = random.choice(hours) * 3600 + 47 * 60  # 8.47 and 847 show how to read 8.5 and 5
        for station in route:
            call = {"train": train, "station": station, "track": random.choice([None, "1"])}
            if station != route[0]:
                call["arrival"] = time = time + step * random.randint(8, 16)
            if station != route[-1]:
                call["departure"] = time = time + step * random.randint(1, 3) * (station != route[0])
            timetable.append(call)
    return {
        "stations": [
            {"station": name, "tracks": random.randint(1, 2), "length_m": random.choice([None, 400, 750])}
            for name in names
        ],
        "sections": [
            {
                "from": one,
                "to": other,
                "tracks": random.randint(1, 2),
                "headway_s": random.choice([90, 150, 180]),
                "length_km": random.choice([None, 7, 12.5]),
            }
            for one, other in pairwise(names)
        ],
        "timetable": timetable,
        "train_types": [{"train_type": "local", "weight": 1.5}, {"train_type": "Inter City", "weight": 3}],
        "trains": [{"train": "101", "train_type": "local"}, {"train": "IC 5", "train_type": "Inter City"}],
        "delays": [{"train": "101", "station": name, "delay_s": random.choice([30, 300, 450])} for name in names[:2]],
    }


def resolved(scenario):
    """A row keeps 00:10 as it was typed, and only the railway says that this is 24:10."""
    visits = [visit for trip in Railway(scenario).trips.values() for visit in trip.planned]
    rows = [
        row.model_copy(update={column: getattr(visit, column) for column in ("arrival", "departure", "stop")})
        for row, visit in zip(scenario.timetable, visits, strict=True)
    ]
    return scenario.model_copy(update={"timetable": tuple(sorted(rows, key=lambda row: row.train))})


def write_as_typed(folder, tables, random):
    """Returns the scenario's path."""
    form = random.choice(["xlsx", "xlsx", "xlsx", "csv", "csv", "csv", "yaml", "json"])
    typist = Typist(random, form)
    if form in ("yaml", "json"):
        document = {random.choice([name, name.title()]): typist.listed(name, rows) for name, rows in tables.items()}
        (folder / f"line.{form}").write_text(json.dumps(document) if form == "json" else yaml.dump(document), "utf-8")
        return folder / f"line.{form}"
    sheets = {random.choice(TITLES[name]): typist.grid(name, rows) for name, rows in tables.items()}
    if form == "xlsx":
        return write_book(folder / "line.xlsx", sheets, in_1904=random.random() < 0.3)
    for title, rows in sheets.items():
        encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
        with open(folder / f"{title}.csv", "w", encoding=encoding, newline="") as file:
            width = max(map(len, rows))
            csv.writer(file, delimiter=random.choice(",;\t")).writerows(row + [""] * (width - len(row)) for row in rows)
    return folder


def write_book(path, sheets, in_1904=False):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if in_1904:
        book.epoch = CALENDAR_MAC_1904
    for title, rows in sheets.items():
        sheet, ranges, tops = book.create_sheet(title), {}, {}
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                if value is MERGED:
                    ranges[tops[column], column] = row
                    continue
                tops[column] = row
                if isinstance(value, datetime.timedelta):
                    sheet.cell(row, column, value / datetime.timedelta(days=1)).number_format = "hh:mm"
                else:
                    sheet.cell(row, column, value)
        for (top, column), bottom in ranges.items():
            sheet.merge_cells(None, top, column, bottom, column)
    book.save(path)
    return path


class Typist:
    """Keeps to one habit within a column, as people do."""

    def __init__(self, random, form):
        self.random, self.in_book, self.by_program = random, form == "xlsx", form in ("yaml", "json")

    def chance(self, share=0.3):
        return self.random.random() < share

    def listed(self, table, rows):
        columns = self.columns(table, rows)
        return [
            {header: spell(row[name]) for name, (header, _, spell) in columns.items() if row.get(name) is not None}
            for row in rows
        ]

    def grid(self, table, rows):
        random = self.random
        columns = self.columns(table, rows)
        if table == "timetable" and self.chance(0.25):
            return self.printed(rows, columns["arrival"][2])
        if table == "timetable":
            rows = self.calls(rows, columns)
        order = list(columns) if self.chance(0.7) else random.sample(list(columns), len(columns))
        blank = random.choice([None, None, "-", "n/a", "\N{EN DASH}"])
        body = [[blank if row.get(name) is None else columns[name][2](row[name]) for name in order] for row in rows]
        for place, name in enumerate(order):
            if self.in_book and name in ("train", "station", "tracks", "headway_s") and self.chance(0.5):
                self.write_once(body, place, MERGED)
            elif (name == "train" or (name, table) == ("station", "timetable")) and self.chance(0.5):
                self.write_once(body, place, None, [row["train"] for row in rows])
        head = [[columns[name][0] for name in order]]
        if any(unit for _, unit, _ in columns.values()):
            head.append([columns[name][1] for name in order])
        if table == "sections" and order[0] == "from" and self.chance():
            body += [[], ["Sum", None, len(rows)]]
        if self.chance():
            head[0].append("Remarks")
            body[0].append("see page 2")
        above = random.choice([[], [], [["Alder line, winter 2025"], []], [[], ["Draft"], ["Issued by", "Planning"]]])
        below = random.choice([[], [], [[], ["Note: valid until May"]]])
        margin = [None] * random.choice([0, 0, 1])
        return [margin + row for row in (*above, *head, *body, *below)]

    def printed(self, rows, spell_time):
        """A block for each direction, with the stations down or across."""
        calls, grid = {(row["train"], row["station"]): row for row in rows}, []
        labels = self.random.choice([("arr", "dep", "platform"), ("a", "d", "track")])
        blank, is_turned = self.random.choice([None, "-", "..."]), self.chance()
        again = [None] + [MERGED] * (self.in_book and not is_turned)
        for trains in (["101", "IC 5"], ["0042"]):
            block = [["Station", None, *map(self.plain, trains)]]
            for station in (station for train, station in calls if train == trains[0]):
                names = [station, *[self.random.choice([station, *again])] * 2]
                for name, label, column in zip(names, labels, ("arrival", "departure", "track"), strict=True):
                    values = [calls.get((train, station), {}).get(column) for train in trains]
                    spell = self.plain if column == "track" else spell_time
                    block.append([name, label, *(blank if value is None else spell(value) for value in values)])
            grid += [*(map(list, zip(*block, strict=True)) if is_turned else block), []]
        return [["Alder line"], *grid]

    @staticmethod
    def write_once(body, place, filler, groups=None):
        keys = [(row[place], groups and groups[number]) for number, row in enumerate(body)]
        for _, numbers in groupby(range(len(body)), keys.__getitem__):
            for number in list(numbers)[1:]:
                body[number][place] = filler

    def calls(self, rows, columns):
        """On one row, on two, or on two with one column of times."""
        layout = self.random.choice(["one row", "one row", "two rows", "one column"])
        if layout == "one row":
            return rows
        events = [(row, event) for row in rows for event in ("arrival", "departure") if event in row]
        if layout == "two rows":
            return [{**row, "arrival": None, "departure": None, event: row[event]} for row, event in events]
        marks = dict(
            zip(("arrival", "departure"), self.random.choice([("arr", "dep"), ("a", "d"), ("An", "Ab")]), strict=True)
        )
        del columns["arrival"]
        columns["event"] = self.random.choice([None, "Arr/Dep", "Event"]), None, marks.get
        columns["time"] = "Time", None, columns.pop("departure")[2]
        return [{**row, "event": event, "time": row[event]} for row, event in events]

    def columns(self, table, rows):
        """For each: its header, its unit in a row below that, and how its values are spelt."""
        times = [row[event] for row in rows for event in ("arrival", "departure") if event in row]
        spell_time, columns = self.times(any(time % 60 for time in times)), {}
        for name in dict.fromkeys(name for row in rows for name in row):
            more = ["Platforms"] if (table, name) == ("stations", "tracks") else []
            header = self.random.choice(HEADERS[name] + more)
            if name.rpartition("_")[2] in UNITS:
                columns[name] = self.quantity(header, name.rpartition("_")[2])
            elif (table, name) == ("sections", "tracks") and self.chance(0.5):
                columns[name] = header, None, {1: "single", 2: "Double track"}.get
            else:
                columns[name] = header, None, spell_time if name in ("arrival", "departure") else self.plain
        return columns

    def plain(self, value):
        """A spreadsheet makes a number of 101."""
        return int(value) if self.in_book and value in ("101", "1") else value

    def quantity(self, header, base):
        unit, size = self.random.choice(list(UNITS[base].items()))
        half = self.random.choice([".5", ",5", "½", " 1/2"])

        def number(value):
            return f"{value / size:g}".replace("0.5", "0.50").replace(".5", half, value / size > 1)

        place = self.random.choice(["header", "cell", "face"] + ["row"] * (not self.by_program))
        if place == "face" and base == "s":
            if self.in_book and self.chance(0.5):
                return header, None, lambda value: datetime.timedelta(seconds=value)
            return f"{header} (mm:ss)", None, lambda value: f"{value // 60}:{value % 60:02}"
        if place == "cell":
            return header, None, lambda value: f"{number(value)} {unit}"
        if place == "row":
            return header, self.random.choice([unit, f"({unit})"]), number
        return self.random.choice(["{} ({})", "{} [{}]", "{}_{}", "{} in {}"]).format(header, unit), None, number

    def times(self, has_halves):
        wraps, half = self.chance(0.5), self.random.choice([":30", "½"])
        forms = ["{h:02}:{m:02}{half}", "{h}:{m:02}:{s:02}", "{h}h{m:02}{sign}", "{twelve}:{m:02}:{s:02} {noon}"]
        if not self.by_program:
            forms += ["{h:02}{m:02}{sign}", "{h:02}.{m:02}{sign}"]
        if self.in_book:
            forms += ["cell", "cell", "date", *([] if has_halves else ["805", "8.05"])]
        form = self.random.choice(forms)

        def spell(time):
            hours, minutes, seconds = (time % 86_400 if wraps else time) // 3600, time // 60 % 60, time % 60
            cells = {
                "cell": datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds),
                "date": datetime.datetime(2025, 3, 3) + datetime.timedelta(seconds=time),
                "805": 100 * hours + minutes,
                "8.05": round(hours + minutes / 100, 2),
            }
            parts = {
                "half": half * bool(seconds),
                "sign": "½" * bool(seconds),
                "noon": "AM" if hours % 24 < 12 else "PM",
            }
            return cells.get(form, form.format(h=hours, m=minutes, s=seconds, twelve=(hours - 1) % 12 + 1, **parts))

        return spell
