"""The parts of the Netzgrafik-Editor's JSON that bear on times. The rest of a file is carried along unread."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from cpmodels.errors import InputError
from cpmodels.files.formats import has_trainruns
from cpmodels.files.text import excerpt
from cpmodels.schema.cells import DAY, parse_number

HOUR = 3600
DEFAULT_PLATFORMS = 5
"""What the editor gives a new node."""
_MOST_SECTIONS = 50_000


def _seconds(minutes: object) -> int:
    return round(parse_number(minutes) * 60)


def _duration(minutes: object) -> int:
    if not 0 <= (seconds := _seconds(minutes)) <= DAY:
        raise ValueError(f"{excerpt(minutes)} minutes is {'negative' if seconds < 0 else 'more than a day'}")
    return seconds


Minutes = Annotated[int, BeforeValidator(_duration)]
"""Minutes in the file, and seconds here."""
Text = Annotated[str, BeforeValidator(lambda value: " ".join(str(value).split()))]


class _Object(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, members: Any) -> Any:
        return {key: own for key, own in members.items() if own is not None} if isinstance(members, dict) else members


class _Identified(_Object):
    id: int


class Stamp(_Object):
    time: Annotated[int, BeforeValidator(lambda minutes: _seconds(minutes) % HOUR)]
    lock: bool = False


class TravelTime(_Object):
    time: Minutes
    lock: bool = False


class Port(_Identified):
    trainrun_section_id: int


class PortPair(_Object):
    """A transition, by which a train runs on, or a connection."""

    port1_id: int
    port2_id: int
    is_non_stop_transit: bool = False


class Dwell(_Object):
    haltezeit: Minutes | None = None


class Node(_Identified):
    betriebspunkt_name: Text = ""
    full_name: Text = ""
    position_x: float = 0
    position_y: float = 0
    ports: list[Port] = []
    transitions: list[PortPair] = []
    connections: list[PortPair] = []
    perronkanten: Annotated[int, Field(ge=0, le=200)] = DEFAULT_PLATFORMS
    connection_time: Minutes = 0
    trainrun_category_haltezeiten: dict[str, Dwell] = {}

    def least_dwell(self, category: "Category") -> int | None:
        dwells = {name.strip().casefold(): own.haltezeit for name, own in self.trainrun_category_haltezeiten.items()}
        return dwells.get(category.fach_category.strip().casefold())


class TrainrunSection(_Identified):
    trainrun_id: int
    source_node_id: int
    target_node_id: int
    source_departure: Stamp
    target_arrival: Stamp
    target_departure: Stamp
    source_arrival: Stamp
    travel_time: TravelTime
    backward_travel_time: TravelTime | None = None
    source_symmetry: bool | None = None
    target_symmetry: bool | None = None
    number_of_stops: int = 0


class Trainrun(_Identified):
    name: Text = ""
    category_id: int
    frequency_id: int
    trainrun_time_category_id: int | None = None
    direction: Literal["round_trip", "one_way"] = "round_trip"


class Category(_Identified):
    short_name: Text = ""
    fach_category: str = ""
    minimal_turnaround_time: Minutes | None = None
    node_headway_stop: Minutes | None = None
    node_headway_non_stop: Minutes | None = None
    section_headway: Minutes | None = None


class Frequency(_Identified):
    frequency: Minutes
    offset: Minutes = 0


class TimeCategory(_Identified):
    day_time_interval: list[Any] = []
    weekday: list[Any] = list(range(1, 8))


class Metadata(_Object):
    trainrun_categories: list[Category]
    trainrun_frequencies: list[Frequency]
    trainrun_time_categories: list[TimeCategory] = []


class Document(_Object):
    nodes: list[Node]
    trainrun_sections: Annotated[list[TrainrunSection], Field(max_length=_MOST_SECTIONS)]
    trainruns: list[Trainrun]
    metadata: Metadata


def parse(content: Any) -> Document:
    if not has_trainruns(content):
        raise InputError("is no Netzgrafik, which is a JSON object with nodes, trainruns and trainrunSections")
    try:
        document = Document.model_validate(content)
    except ValidationError as error:
        raise InputError(map(_fault, error.errors())) from None
    if faults := list(_broken_references(document)):
        raise InputError(faults)
    if not document.trainrun_sections:
        raise InputError("has no trainrun; draw one first")
    return document


def _fault(error: Any) -> str:
    place = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"]).lstrip(".")
    causes = {
        "missing": "a value is needed",
        "model_type": f"should be an object, not {excerpt(error['input'])}",
        "too_long": f"there can be {_MOST_SECTIONS:,} at the most",
    }
    cause = error["msg"].removeprefix("Value error, ").replace("Input", excerpt(error["input"]))
    return f"{place}: {causes.get(error['type'], cause)}"


def _broken_references(document: Document) -> Iterator[str]:
    lists: dict[str, Sequence[_Identified]] = {
        "nodes": document.nodes,
        "trainrunSections": document.trainrun_sections,
        "trainruns": document.trainruns,
        "trainrunCategories": document.metadata.trainrun_categories,
        "trainrunFrequencies": document.metadata.trainrun_frequencies,
    }
    ids = {name: Counter(item.id for item in items) for name, items in lists.items()}
    for name, counts in ids.items():
        yield from (f"{name}: the id {own} stands more than once" for own, count in counts.items() if count > 1)

    def refer(place: str, own: int, name: str) -> list[str]:
        return [] if own in ids[name] else [f"{place}: none of the {name} has the id {own}"]

    for number, run in enumerate(document.trainruns):
        yield from refer(f"trainruns[{number}].categoryId", run.category_id, "trainrunCategories")
        yield from refer(f"trainruns[{number}].frequencyId", run.frequency_id, "trainrunFrequencies")
    for number, section in enumerate(document.trainrun_sections):
        place = f"trainrunSections[{number}]"
        yield from refer(f"{place}.trainrunId", section.trainrun_id, "trainruns")
        yield from refer(f"{place}.sourceNodeId", section.source_node_id, "nodes")
        yield from refer(f"{place}.targetNodeId", section.target_node_id, "nodes")
        if section.source_node_id == section.target_node_id:
            yield f"{place}: it ends at the node where it begins"
    ends = {(node, own.id) for own in document.trainrun_sections for node in (own.source_node_id, own.target_node_id)}
    for number, node in enumerate(document.nodes):
        ports = {port.id: port.trainrun_section_id for port in node.ports}
        for name, pairs in (("transitions", node.transitions), ("connections", node.connections)):
            for index, pair in enumerate(pairs):
                for port in (pair.port1_id, pair.port2_id):
                    if (node.id, ports.get(port)) not in ends:
                        yield f"nodes[{number}].{name}[{index}]: no trainrun section of this node has the port {port}"
