"""The words that planners use for our tables, columns and values, and how a slip of the pen is told from them."""

import difflib
import re
from collections.abc import Iterable

# Each list is in order of preference, and is written as `header_name` would give it.
TABLE_WORDS = {
    "stations": "stops locations places timing_points",
    "sections": "line_sections track_sections segments links",
    "timetable": "working_timetable wtt schedule times calls",
    "train_types": "types train_categories categories",
    "running_times": "run_times sectional_running_times",
    "turnarounds": "turnrounds",
    "closures": "track_closures possessions blockages",
    "restrictions": "speed_restrictions tsr tsrs",
}
_COLUMN_WORDS = {
    "train": "train_no train_nr train_number train_num train_id train_name headcode service service_no trip",
    "station": "station_name location timing_point stop_name place stn",
    "train_type": "type category train_category",
    "from": "from_station origin start_station station_from",
    "to": "to_station destination end_station station_to",
    "arrival": "arr arrive arrives arrival_time arr_time planned_arrival scheduled_arrival",
    "departure": "dep dept depart departs departure_time dep_time planned_departure scheduled_departure",
    "track": "track_no track_number platform platform_no platform_number plat",
    "tracks": "no_of_tracks number_of_tracks num_tracks track_count",
    "headway": "min_headway",
    "min_dwell": "dwell dwell_time min_dwell_time min_stop",
    "min_run": "min_running_time min_run_time running_time run_time",
    "max_run": "max_running_time max_run_time",
    "min_turn": "turnaround turnaround_time min_turnaround turn turn_time",
    "min_transfer": "transfer transfer_time min_transfer_time",
    "clearance": "clearance_time",
    "delay": "late lateness",
    "speed": "max_speed",
    "neighbour": "neighbor",
    "start": "start_time begin begins starts from_time",
    "end": "end_time ends until to_time",
    "earliest": "earliest_time not_before",
    "latest": "latest_time not_after",
}
_OWN_WORDS = {
    "stations": {
        "station": "name stop",
        "tracks": "track platforms no_of_platforms number_of_platforms platform_tracks",
        "length": "loop_length track_length",
    },
    "sections": {"tracks": "track single_double single_or_double single_track double_track", "length": "distance"},
    "trains": {"train": "name number no", "length": "train_length"},
    "train_types": {"train_type": "name", "length": "train_length"},
    "tracks": {"length": "track_length"},
    "timetable": {"station": "stop"},
    "restrictions": {"speed": "speed_limit limit", "extra": "extra_time"},
    "actuals": {"arrival": "actual_arrival actual_arr", "departure": "actual_departure actual_dep"},
    "estimates": {"arrival": "expected_arrival eta", "departure": "expected_departure etd"},
}
EVENT_WORDS = {
    **dict.fromkeys(("arrival", "arr", "a", "arrive", "arrives", "an", "ank"), "arrival"),
    **dict.fromkeys(("departure", "dep", "d", "depart", "departs", "dept", "ab", "avg"), "departure"),
}
TRACK_WORDS = {"single": 1, "double": 2, "triple": 3, "quadruple": 4, "quad": 4}
_NOTHING = re.compile(r"[-\N{EN DASH}\N{EM DASH}]+|n/a|n\.a\.?|na|not applicable|null|nan", re.IGNORECASE)
_LIKENESS = 0.8  # A name that is this like one of ours, from 0 to 1, is taken for an attempt at it.
_LONGEST = 60  # No longer name is like one of ours.


def column_words(table: str, stem: str) -> list[str]:
    """The usual words for a column, which is named without its unit."""
    words = f"{_OWN_WORDS.get(table, {}).get(stem, '')} {_COLUMN_WORDS.get(stem, '')}".split()
    # What was planned is not what happened.
    return [word for word in words if table == "timetable" or not word.startswith(("planned", "scheduled"))]


def means_nothing(cell: object) -> bool:
    """Whether a cell holds a dash, n/a or the like."""
    return isinstance(cell, str) and bool(_NOTHING.fullmatch(cell))


def squeezed(name: str) -> str:
    """`TrainNo` is `Train no.`, and `Minimum dwell` is `min_dwell`."""
    return name.replace("minimum", "min").replace("maximum", "max").replace("_", "")


def is_slip(name: str, ours: str) -> bool:
    """Whether one letter is missing, added, wrong or swapped with the next. Not the first, as in `height`."""
    if len(ours) < 5 or name[:1] != ours[0] or name.count("_") != ours.count("_") or re.search(r"\d", name):
        return False
    same = next((n for n, pair in enumerate(zip(name, ours, strict=False)) if pair[0] != pair[1]), None)
    if same is None:
        return abs(len(name) - len(ours)) == 1
    one, other = name[same:], ours[same:]
    return other in (one[1:], other[0] + one, other[0] + one[1:], one[1:2] + one[0] + one[2:])


def attempt_at(name: str, known: Iterable[str]) -> str | None:
    """One of our names that is spelt much like this one, or is cut short to it."""
    if len(name) > _LONGEST or re.search(r"\d", name):
        return None
    alike = [own for own in known if own[0] == name[:1] and own.count("_") == name.count("_")]
    longer = [own for own in alike if len(name) > 3 and own.startswith(name)]
    # With several words, a shared first one says little: `train_name` is no attempt at `train_type`.
    close = [own for own in alike if all(map(_is_like, name.split("_"), own.split("_")))]
    return next(iter(close + longer), None)


def _is_like(word: str, ours: str) -> bool:
    return difflib.SequenceMatcher(None, word, ours).ratio() > _LIKENESS


def mentioned_in(name: str, known: Iterable[str]) -> str | None:
    """The longest of our names whose words all stand in this one."""
    words = set(re.split(r"[_\d]+", name))
    return max((own for own in known if len(own) > 2 and words.issuperset(own.split("_"))), key=len, default=None)
