"""The numbers by which feeds are read and their gaps guessed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """Input beyond these is refused."""

    message_bytes: int = 64 << 20
    """The size of a live message, once unpacked."""
    entity_bytes: int = 1 << 20
    """The size of one entity of a GTFS-Realtime message."""
    message_items: int = 500_000
    """The journeys and calls of a message, together."""
    journey_calls: int = 2000
    """The calls of one of its journeys."""
    added_calls: int = 50_000
    """The timetable rows of the trains that it adds."""
    xml_nodes: int = 2_000_000
    """The elements and attributes of a SIRI message."""
    xml_depth: int = 64
    """How deeply its elements are nested."""
    xml_tag_bytes: int = 100_000
    """The size of one tag, with the text that follows it."""
    whole_table_bytes: int = 8 << 20
    """A larger table of a feed is read line by line, and must be in UTF-8."""
    packing_ratio: int = 200
    """How many times its packed size such a table may have."""
    line_length: int = 100_000
    """The characters in one of its lines."""
    kept_rows: int = 1_000_000
    """The rows of one table that an import has to keep."""
    days_back: int = 10
    """A train that is still running is looked for among those of this many earlier days."""
    repeats: int = 5000
    """The trips that one row of `frequencies.txt` gives."""
    repeated_stops: int = 200_000
    """The stop times that all its rows give."""
    trains_together: int = 100
    """The trains that are at one station, or between two, at once."""
    together_s: int = 120
    """A train counts among those for this long after it has left."""


@dataclass(frozen=True)
class Reading:
    """How a live message is matched with the timetable."""

    aimed_tolerance_s: int = 90
    """A message's aimed time is the timetable's if they differ by no more, since timetables round to minutes."""
    matching_share: float = 2 / 3
    """A journey with no known id is the train with which it has this share of its calls in common."""
    fastest_share: float = 0.5
    """No estimate leaves a run less than this share of its least time."""
    clock_skew_s: int = 120
    """An actual time up to this long after the message's own counts as an estimate, and a later one as a mistake."""
    longest_delay_s: int = 2 * 86_400
    """A time that is further from the planned one is a mistake."""


@dataclass(frozen=True)
class Guesses:
    """How the import fills in what a feed does not say."""

    winding: float = 2.0
    """A way over other stations may be this many times the straight line, if some train stops at them in that order."""
    alongside: float = 1.35
    """It may be this many times, if at each of them trains run through in that direction or the way is straight."""
    straight: float = 1.1
    """The way is straight at a station if it is at most this many times the line between that station's neighbours."""
    between: float = 1.02
    """A station that adds no more than this to the straight line lies right on it."""
    coupled_runs: int = 2
    """Trips are coupled if they have the same times on this many runs from stop to stop, in a row."""
    coupled_s: int = 600
    """They are also coupled if they have the same times on one run that takes this long."""
    rounding_s: int = 60
    """A difference of this much between two trips may be no more than the rounding of their times."""
    short_run_s: int = 300
    """On a run up to this long, such a difference is not taken for time to spare."""
    even_speed_share: float = 0.6
    """A passing time is moved to a crossing only if each side keeps this share of its time at an even speed."""
    crossing_wait_s: int = 60
    """How long one of two trains waits, where they cross and the feed has a stop for neither."""
    crossing_rounds: int = 5
    """How often passing times are moved, since each move can disturb another crossing."""


LIMITS, READING, GUESSES = Limits(), Reading(), Guesses()
