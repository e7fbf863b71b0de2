"""What the workbook of `cpmodels new` says: its guide, the notes on its columns, and its example."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class TemplateSheet(NamedTuple):
    purpose: str
    notes: Mapping[str, str]
    """By column, in order."""
    example: Sequence[Sequence[str | float | None]] = ()


GUIDE = (
    ("Start", "Each sheet is a table. Replace the example, a made-up line with a late train, by your own."),
    ("Needed", "Fill in stations, sections and timetable. Clear or delete the other sheets if you do not need them."),
    ("Columns", "A dark header needs values, and a light one may stay blank. Point at a header for its note."),
    ("Times", "Type 8:05, with the colon. After midnight go on counting: 25:10."),
    ("Half minutes", "Type 8:05:30. To see the seconds, add :ss to the cell's format."),
    ("Durations", "They are in minutes, as 2 or 2.5. Rename headway_min to headway_s to give seconds, and so on."),
    ("Check", "cpmodels check FILE.xlsx lists the faults in the sheets, or else the conflicts between the trains."),
    ("Plan", "cpmodels dispatch FILE.xlsx -o plan.xlsx --report plan.html resolves those conflicts."),
    ("More", "The manual's page Scenarios has further tables and columns. Add them by name."),
)
_TRAIN, _STATION = "The train's name or number.", "A name from the sheet stations."
_TYPE = "A name from the sheet train_types."
_FROM, _TO = "The station at one end of the section.", "The station at its other end."
SHEETS = {
    "stations": TemplateSheet(
        "Every station, halt, loop and junction.",
        {
            "station": "Its name. A junction or a loop is a station too.",
            "tracks": "How many trains it has room for. Trains cannot cross where this is 1. Blank means no limit.",
            "length_m": "The length of its tracks, in metres. A longer train may pass, but may not stand here.",
            "clearance_min": "The least time from one train leaving a track to the next entering it.",
            "turn_min": "Trains may end early and start late here, and need this long to turn. Blank allows neither.",
        },
        [("Alder", 3), ("Birch", 2), ("Cedar", 1), ("Damson", 3)],
    ),
    "sections": TemplateSheet(
        "The line between each two neighbouring stations. One row serves both directions.",
        {
            "from": _FROM,
            "to": _TO,
            "tracks": "1 for single track, which is the default, and 2 for double track.",
            "headway_min": "The least time between trains that follow each other on a track.",
            "clearance_min": "The least time from a train leaving a track to an opposing train entering it.",
            "length_km": "Its length. With a type's speed, it gives a running time.",
            "directions": "Write both if trains may use each track either way. By default half run each way.",
        },
        [("Alder", "Birch", 1, 3, 1, 12), ("Birch", "Cedar", 1, 3, 1, 6), ("Cedar", "Damson", 1, 3, 1, 7)],
    ),
    "timetable": TemplateSheet(
        "The planned times: a row for each stop of each train, in running order. Passes may be left out.",
        {
            "train": f"{_TRAIN} You may write it on the train's first row only.",
            "station": _STATION,
            "arrival": "The planned arrival. Leave it blank at the first station, and where the train passes.",
            "departure": "The planned departure or passing time. Leave it blank at the last station.",
            "stop": "Whether the train stops. By default it does if it is planned to stand.",
            "track": "The planned track, from 1 up to the station's number of tracks.",
            "min_dwell_min": "The shortest stop, for a train that is late. By default it is the planned one.",
            "min_run_min": "The least running time from the previous station, if it is less than planned.",
        },
        [
            ("101", "Alder", None, "08:00"),
            ("101", "Birch", "08:10", "08:12"),
            ("101", "Cedar", "08:17", "08:18"),
            ("101", "Damson", "08:24"),
            ("102", "Damson", None, "07:58"),
            ("102", "Cedar", "08:04", "08:05"),
            ("102", "Birch", "08:10", "08:12"),
            ("102", "Alder", "08:22"),
            ("4001", "Alder", None, "08:25"),
            ("4001", "Birch", None, "08:37"),
            ("4001", "Cedar", None, "08:43"),
            ("4001", "Damson", "08:50"),
        ],
    ),
    "trains": TemplateSheet(
        "Each train's type. The drop-down lists of trains offer these names.",
        {
            "train": _TRAIN,
            "train_type": _TYPE,
            "weight": "What its delay costs, if that differs from its type's.",
            "length_m": "Its length in metres, if that differs from its type's.",
        },
        [("101", "local"), ("102", "local"), ("4001", "freight")],
    ),
    "train_types": TemplateSheet(
        "What kinds of train there are, and whose delay matters most.",
        {
            "train_type": "The type's name.",
            "weight": "What its delay costs, 1 by default. With 2, a minute counts as two.",
            "speed_kmh": "Its average speed, which gives its least running time on each section that has a length.",
            "length_m": "Its length in metres, which decides where it can stand.",
            "start_extra_min": "The running time that starting from a stop adds.",
            "stop_extra_min": "The running time that braking for a stop adds.",
            "cancel_weight": "What a minute that is not run costs, in minutes of delay. Blank: it is never cancelled.",
        },
        [("local", 2, 80), ("freight", 1, 60)],
    ),
    "delays": TemplateSheet(
        "The trains that are known to be late.",
        {
            "train": _TRAIN,
            "station": "Where its departure is held back, or at its last station its arrival.",
            "delay_min": "By how many minutes.",
        },
        [("102", "Damson", 8)],
    ),
    "closures": TemplateSheet(
        "The times at which a station, a section or one of their tracks cannot be used.",
        {
            "station": "The closed station. For a section, leave this blank and fill in from and to.",
            "from": _FROM,
            "to": _TO,
            "track": "The closed track. Blank closes them all.",
            "start": "When the closure begins.",
            "end": "When it ends. Blank means until further notice.",
        },
    ),
    "turnarounds": TemplateSheet(
        "The pairs of trains that one unit works, one after the other.",
        {
            "from_train": "The train that brings the unit.",
            "to_train": "The train that it goes on as, from the same station.",
            "min_turn_min": "The least time between the two.",
            "stabled": "Whether the unit leaves for a siding in between. By default it keeps its track.",
        },
    ),
    "connections": TemplateSheet(
        "The transfers for which one train waits for another.",
        {
            "from_train": "The train that brings the passengers.",
            "to_train": "The train that waits for them.",
            "station": "Where they change.",
            "min_transfer_min": "The time that they need.",
            "value": "What it costs to drop the connection, in seconds of delay. Blank: it must be kept.",
        },
    ),
    "requests": TemplateSheet(
        "Extra trains that have no times yet. cpmodels insert FILE.xlsx finds their paths.",
        {
            "train": "The new train's name or number.",
            "train_type": f"{_TYPE} The type's speed gives the running times.",
            "from": "Its first station.",
            "to": "Its last station.",
            "earliest": "Its earliest time.",
            "latest": "Its latest time.",
            "event": "Whether those two times are for its departure, which is the default, or for its arrival.",
            "via": "Stations that it must run through, such as Birch > Cedar.",
        },
    ),
}
