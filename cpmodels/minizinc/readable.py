"""A scenario as data in railway terms, for the models in mzn/readable/."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from cpmodels.core.validation import MAX_COST
from cpmodels.evaluation.strategies import Strategy
from cpmodels.files.text import FilePath, write_text
from cpmodels.minizinc import MODELS, models_folder
from cpmodels.minizinc.dzn import literal, wrapped
from cpmodels.minizinc.readable_subset import refuse, unsupported_values
from cpmodels.minizinc.solvers import MOST_IN_32_BITS, MOST_IN_CHUFFED, how_to_solve
from cpmodels.railway.profit_curve import slopes
from cpmodels.railway.railway import Purpose, Railway
from cpmodels.railway.trips import Trip

FORMAT_VERSION = 1
OBJECTIVES = {"final-delay": "FINAL_DELAY", "stop-delay": "STOP_DELAY"}
# With no named tracks and no other routes, rerouting can do no more than reordering.
_STRATEGIES = {"fix": "FIX", "retime": "RETIME", "reorder": "REORDER", "reroute": "REORDER"}
_LONGEST_IDENTIFIER = 16  # The capitalised names in MiniZinc's libraries are longer, or hold two underscores in a row.
_WIDTH = 120

_Cell = str | float | None


def write_readable(
    railway: Railway, job: Purpose, path: FilePath, objective: str, strategy: Strategy, max_delay: int | None
) -> list[str]:
    """Returns what the user should know about the file."""
    refuse(list(unsupported_values(railway, job)))
    data = _Data(railway)
    parts = [f"format_version = {FORMAT_VERSION};   % For readable/{MODELS[job]}. Times are seconds.\n"]
    parts += [data.stations(), data.sections(), data.trains(weighted=job != "timetable") + data.calls()]
    if job == "dispatch":
        parts.append(f"{data.delays()}objective = {OBJECTIVES[objective]};\n")
    elif job == "insert":
        parts.append(f"{data.requests()}strategy = {_STRATEGIES[strategy]};\nmax_delay = {_cell(max_delay)};\n")
    else:
        parts.append(data.requests() + data.prices())
    write_text(path, "\n".join(parts))
    files = models_folder() / "readable" / MODELS[job], Path(path)
    largest = _largest_number(railway.trips.values(), job)
    if largest > MAX_COST:
        refuse(["the prices are too large or too fine for whole numbers; use rounder values, windows and waits"])
    notes = [how_to_solve(files, largest)]
    if largest > MOST_IN_CHUFFED:
        too_small = "Gecode and Chuffed" if largest > MOST_IN_32_BITS else "Chuffed"
        notes.append(f"The objective may pass the integers of {too_small}.")
    if job == "timetable":
        notes.append(f"The profit is _objective / {_scale(railway.trips.values())}.")
    return notes


class _Data:
    def __init__(self, railway: Railway) -> None:
        self._network, self._trips = railway.network, list(railway.trips.values())
        taken = _names_in_the_models()
        self._station = _identifiers(self._network.stations, "S", taken)
        self._train = _identifiers(railway.trips, "T", taken)

    def stations(self) -> str:
        rows = [
            (self._station[name], literal(name), len(station.tracks) or None, station.clearance)
            for name, station in self._network.stations.items()
        ]
        return _arrays("STATION station_name station_tracks station_clearance", rows)

    def sections(self) -> str:
        rows = []
        for section in self._network.sections:
            row = section.row
            ends = f"{{{self._station[row.from_]}, {self._station[row.to]}}}"
            rows.append((ends, row.tracks == 1, bool(row.blocks), row.headway_s or row.setup_s, section.clearance))
        return _arrays("section_ends single_track single_block headway clearance", rows)

    def trains(self, weighted: bool) -> str:
        rows = [(self._train[trip.name], literal(trip.name), trip.weight) for trip in self._trips]
        return _arrays("TRAIN train_name weight" if weighted else "TRAIN train_name", rows)

    def calls(self) -> str:
        names = "train station planned_arrival planned_departure min_dwell min_run start_extra stop_extra"
        return _arrays(names, *(list(self._calls(trip)) for trip in self._trips))

    def _calls(self, trip: Trip) -> Iterator[Sequence[_Cell]]:
        for visit in trip.planned:
            times = (None, None) if trip.request else (_clock(visit.arrival), _clock(visit.departure))
            dwell = visit.min_dwell if visit.stop and visit.legs and visit is not trip.planned[0] else None
            run: Sequence[_Cell] = None, 0, 0
            if visit.legs:
                (speed,) = visit.legs[0].speeds
                run = speed.least, speed.start_extra, speed.stop_extra
            yield self._train[trip.name], self._station[visit.station], *times, dwell, *run

    def delays(self) -> str:
        rows = [
            (self._train[trip.name], self._station[visit.station], visit.delay)
            for trip in self._trips
            for visit in trip.planned
            if visit.delay is not None
        ]
        return _arrays("delayed_train delayed_at delayed_by", rows)

    def requests(self) -> str:
        rows = []
        for trip in self._trips:
            if row := trip.request:
                window = _clock(row.earliest), _clock(row.latest)
                rows.append((self._train[trip.name], *window, row.max_wait_s, row.value or 0, not trip.optional))
        return _arrays("requested earliest latest max_wait value mandatory", rows)

    def prices(self) -> str:
        requests = (trip.request for trip in self._trips if trip.request)
        rows = [(_clock(row.earliest if row.best is None else row.best), row.cost_per_minute) for row in requests]
        return _arrays("best cost_per_minute", rows) + f"scale = {_scale(self._trips)};\n"


def _scale(trips: Iterable[Trip]) -> int:
    """The least factor that makes every price per second whole."""
    curves = (trip.profit_curve for trip in trips if trip.profit_curve)
    return math.lcm(*(rate.denominator for curve in curves for rate in (*slopes(curve.points), curve.wait_cost)))


def _largest_number(trips: Collection[Trip], job: Purpose) -> float:
    """Roughly the greatest that the objective's domain reaches."""
    if job == "timetable":
        requests = ((trip.profit_curve, trip.request) for trip in trips if trip.profit_curve and trip.request)
        return _scale(trips) * float(sum(2 * c.peak + c.wait_cost * (row.max_wait_s or 0) for c, row in requests))
    horizon = max(trip.planned[-1].arrival or 0 for trip in trips) + 2 * sum(trip.travel_time for trip in trips)
    weights = [trip.weight * sum(visit.stop for visit in trip.planned[1:]) for trip in trips]
    return horizon * sum(weights) + sum(trip.request.value or 0 for trip in trips if trip.request)


def _names_in_the_models() -> set[str]:
    texts = (path.read_text("utf-8") for path in (models_folder() / "readable").glob("*.mzn"))
    return {name for text in texts for name in re.findall(r"\b[A-Z]\w*", re.sub(r'"[^"\n]*"|%.*', "", text))}


def _identifiers(names: Iterable[str], initial: str, taken: set[str]) -> dict[str, str]:
    """An enum's member for each name. It starts with a capital, as no keyword does, and is added to `taken`."""
    stems = {name: _stem(name, initial) for name in names}
    found = {name: name for name, stem in stems.items() if name == stem and name not in taken}
    taken.update(found)
    counts: dict[str, int] = {}
    for name, stem in stems.items():
        if name not in found:
            identifier = stem
            while identifier in taken:
                counts[stem] = counts.get(stem, 1) + 1
                identifier = f"{stem}_{counts[stem]}"
            found[name] = identifier
            taken.add(identifier)
    return {name: found[name] for name in stems}


def _stem(name: str, initial: str) -> str:
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters))
    stem = stem[0].upper() + stem[1:] if stem[:1].isalpha() else initial + stem
    return stem[:_LONGEST_IDENTIFIER].rstrip("_")


def _clock(time: int | None) -> str | None:
    if time is None:
        return None
    seconds = f", {time % 60:02}" if time % 60 else ""
    return f"clock({time // 3600}, {time // 60 % 60:02}{seconds})"


def _cell(value: _Cell) -> str:
    if isinstance(value, bool):
        return literal(value)
    return "<>" if value is None else value if isinstance(value, str) else str(int(value))


def _arrays(names: str, *groups: Sequence[Sequence[_Cell]]) -> str:
    """An array for each column of the rows, or an enum if its name is in capitals.

    Where the rows fit side by side they are lined up. Otherwise each group of them begins a line.
    """
    columns, rows = names.split(), [row for group in groups for row in group]
    indent = max(map(len, columns))
    widths = [max(len(_cell(cell)) for cell in row) + 1 for row in rows]
    text = ""
    for number, name in enumerate(columns):
        if rows and all(row[number] is None for row in rows):  # MiniZinc 2.6 takes no list of blanks alone
            start, body = name.ljust(indent), f"<> | i in 1..{len(rows)}"
        elif indent + sum(widths) + len(widths) + len(" = [];") <= _WIDTH:
            cells = (f"{_cell(row[number])},".ljust(width) for row, width in zip(rows, widths, strict=True))
            start, body = name.ljust(indent), " ".join(cells).rstrip(", ")
        else:
            lines = (wrapped(_cell(row[number]) for row in group) for group in groups)
            start, body = name, "\n  " + ",\n  ".join(lines) + "\n"
        text += f"{start} = {{{body}}};\n" if name.isupper() else f"{start} = [{body}];\n"
    return text
