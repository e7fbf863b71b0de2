"""A drawn network as lines. The file lists only sections, which are chained here through the nodes' transitions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from cpmodels.errors import InputError
from cpmodels.railway.lines import BACK
from cpmodels.schema.cells import normal_name

from .document import HOUR, Category, Node, Stamp, Trainrun, TrainrunSection, TravelTime, parse

End = Literal["source", "target"]
_Joint = tuple[int, bool]
"""The number of the section by which a train runs on, and whether it stops in between."""


class Leg(NamedTuple):
    """A section in one direction. `number` is its place in the file's list."""

    number: int
    section: TrainrunSection
    forward: bool

    @property
    def ends(self) -> tuple[End, End]:
        return ("source", "target") if self.forward else ("target", "source")

    @property
    def nodes(self) -> list[int]:
        return [getattr(self.section, f"{end}_node_id") for end in self.ends]

    @property
    def stamps(self) -> tuple[Stamp, Stamp]:
        return getattr(self.section, f"{self.ends[0]}_departure"), getattr(self.section, f"{self.ends[1]}_arrival")

    @property
    def travel(self) -> TravelTime:
        return (None if self.forward else self.section.backward_travel_time) or self.section.travel_time

    def opposite(self) -> "Leg":
        return self._replace(forward=not self.forward)


@dataclass(eq=False)
class Way:
    """One direction of a line. As in `Direction`, its events count from 0, so the arrivals are the odd ones."""

    name: str
    legs: list[Leg]
    nodes: list[Node]
    stops: list[bool]

    def __post_init__(self) -> None:
        self.stamps = [stamp for leg in self.legs for stamp in leg.stamps]
        self.times = [stamp.time for stamp in self.stamps]
        """The drawn times, counting on along the run. The line sets them."""

    def opposite(self, name: str) -> "Way":
        return Way(name, [leg.opposite() for leg in self.legs[::-1]], self.nodes[::-1], self.stops[::-1])

    def counted_on(self, hour: int, minutes: Sequence[int], travel_times: Sequence[int]) -> list[int]:
        """Times within the hour as consecutive ones. Only a run can last an hour or more, as its travel time tells."""
        times = [hour + minutes[0]]
        for event, (begins, ends) in enumerate(pairwise(minutes)):
            hours = 0 if event % 2 else travel_times[event // 2] // HOUR * HOUR
            times.append(times[-1] + hours + (ends - begins) % HOUR)
        return times


@dataclass(eq=False)
class Line:
    """A trainrun, or one of its parts if it is drawn with a gap. `back` exists in the file even if it is not run."""

    trainrun: Trainrun
    category: Category
    every: int
    offset: int
    out: Way
    back: Way

    def __post_init__(self) -> None:
        drawn = {way: (way.times, [leg.travel.time for leg in way.legs]) for way in (self.out, self.back)}
        for way, times in self.consecutive(drawn).items():
            way.times = times
        flags = [getattr(leg.section, f"{end}_symmetry") for leg in self.out.legs for end in leg.ends]
        sums = [(one + other) % HOUR for one, other in zip(self.out.times, self.back.times[::-1], strict=True)]
        mostly = 2 * sums.count(0) > len(sums)
        self.symmetric = [self.fits_the_clock and (mostly if flag is None else flag) for flag in flags]
        """For each event of the way out, whether the way back must mirror it. Older files do not say."""

    @property
    def ways(self) -> tuple[Way, ...]:
        return (self.out,) if self.trainrun.direction == "one_way" else (self.out, self.back)

    @property
    def hourly(self) -> bool:
        """Whether it runs at the same minutes in every hour."""
        return HOUR % self.every == 0

    @property
    def fits_the_clock(self) -> bool:
        """If not, its minutes change from train to train, and mirroring those that are drawn means nothing."""
        return self.hourly or self.every % HOUR == 0

    def consecutive(self, drawn: dict[Way, tuple[list[int], list[int]]]) -> dict[Way, list[int]]:
        """The times that the editor works out when it opens a file, from each way's minutes and travel times.

        The first train sets out from the left or upper end. The way back begins in the hour that mirrors its arrival.
        """
        one, other = self.out.nodes[0], self.back.nodes[0]
        across, down = other.position_x - one.position_x, other.position_y - one.position_y
        outward = (down if abs(across) < abs(down) else across) > 0 or one is other
        first, second = (self.out, self.back) if outward else (self.back, self.out)
        times = first.counted_on(self.offset, *drawn[first])
        mirror = (2 * (times[-1] // self.every) + 1) * self.every - times[-1]
        return {first: times, second: second.counted_on(mirror // HOUR * HOUR, *drawn[second])}


class Drawing:
    def __init__(self, content: Any) -> None:
        self.content, self.document = content, parse(content)
        self.nodes = {node.id: node for node in self.document.nodes}
        self.rings: list[Line] = []
        self._sections = self.document.trainrun_sections
        self.numbers = {section.id: number for number, section in enumerate(self._sections)}
        self._joints = self._drawn_joints()
        self._add_missing_joints()
        names = [[own.betriebspunkt_name or own.full_name or "node", f"#{own.id}"] for own in self.nodes.values()]
        self.stations = dict(zip(self.nodes, _distinct(names), strict=True))
        categories = self.document.metadata.trainrun_categories
        names = [[own.short_name or "category", f"#{own.id}"] for own in categories]
        self.types = dict(zip((own.id for own in categories), _distinct(names), strict=True))
        self.lines = list(self._lines())

    def _drawn_joints(self) -> dict[tuple[int, int], _Joint]:
        joints: dict[tuple[int, int], _Joint] = {}
        for place, node in enumerate(self.document.nodes):
            ports = {port.id: port.trainrun_section_id for port in node.ports}
            for index, own in enumerate(node.transitions):
                one, other = self.numbers[ports[own.port1_id]], self.numbers[ports[own.port2_id]]
                if self._sections[one].trainrun_id != self._sections[other].trainrun_id:
                    raise InputError(f"nodes[{place}].transitions[{index}]: it joins two trainruns")
                for begins, goes_on in ((one, other), (other, one)):
                    joint = goes_on, not own.is_non_stop_transit
                    if one == other or joints.setdefault((node.id, begins), joint) != joint:
                        raise InputError(f"nodes[{place}].transitions[{index}]: a section can go on in one way only")
        return joints

    def _add_missing_joints(self) -> None:
        """Other programs write no transitions. Their sections come in order, and a train with no dwell passes."""
        chains = list(range(len(self._sections)))

        def chain(number: int) -> int:
            while chains[number] != number:
                chains[number] = chains[chains[number]]
                number = chains[number]
            return number

        for (_, one), (other, _) in self._joints.items():
            chains[chain(one)] = chain(other)
        loose: dict[tuple[int, int], list[Leg]] = defaultdict(list)
        for number, section in enumerate(self._sections):
            for leaving in (Leg(number, section, True), Leg(number, section, False)):
                if (node := leaving.nodes[0], number) in self._joints:
                    continue
                arriving = loose[node, section.trainrun_id]
                if arriving and chain(arriving[-1].number) != chain(number):
                    before = arriving.pop()
                    stops = before.stamps[1].time != leaving.stamps[0].time
                    self._joints |= {(node, before.number): (number, stops), (node, number): (before.number, stops)}
                    chains[chain(number)] = chain(before.number)
                else:
                    arriving.append(leaving.opposite())

    def _onward(self, first: Leg) -> list[Leg]:
        legs = [first]
        while (joint := self._joints.get((node := legs[-1].nodes[1], legs[-1].number))) and joint[0] != first.number:
            section = self._sections[joint[0]]
            legs.append(Leg(joint[0], section, section.source_node_id == node))
        return legs

    def _chains(self) -> Iterator[list[Leg]]:
        seen: set[int] = set()
        for number, section in enumerate(self._sections):
            if number not in seen:
                legs = self._onward(Leg(number, section, True))
                if not self._is_ring(legs):
                    legs = [leg.opposite() for leg in self._onward(legs[-1].opposite())[::-1]]
                seen.update(leg.number for leg in legs)
                yield legs

    def _is_ring(self, legs: list[Leg]) -> bool:
        return (legs[-1].nodes[1], legs[-1].number) in self._joints

    def _lines(self) -> Iterator[Line]:
        metadata, runs = self.document.metadata, {run.id: run for run in self.document.trainruns}
        categories = {own.id: own for own in metadata.trainrun_categories}
        frequencies = {own.id: own for own in metadata.trainrun_frequencies}
        chains, names = list(self._chains()), []
        for legs in chains:
            run, ends = runs[legs[0].section.trainrun_id], (legs[0].nodes[0], legs[-1].nodes[1])
            title = f"{categories[run.category_id].short_name} {run.name}".strip() or "line"
            title += "." * title.endswith(BACK)  # so that it is not taken for another line's way back
            names.append([title, "\N{EN DASH}".join(self.stations[end] for end in ends), f"#{run.id}"])
        for legs, name in zip(chains, _distinct(names), strict=True):
            run = runs[legs[0].section.trainrun_id]
            if not (frequency := frequencies[run.frequency_id]).frequency:
                raise InputError(f"the frequency of {name} is 0 minutes")
            nodes = [self.nodes[node] for node in (legs[0].nodes[0], *(leg.nodes[1] for leg in legs))]
            stops = [True, *(self._joints[leg.nodes[1], leg.number][1] for leg in legs[:-1]), True]
            out = Way(name, legs, nodes, stops)
            back = out.opposite(name + BACK)
            line = Line(run, categories[run.category_id], frequency.frequency, frequency.offset, out, back)
            self.rings += [line] * self._is_ring(legs)
            yield line


def _distinct(parts: list[list[str]]) -> list[str]:
    """Each name has as many of its parts as it takes to tell it from the others, and at last a count."""
    names = [normal_name(own[0]) for own in parts]
    for depth in range(1, len(parts[0]) + 1 if parts else 0):
        counts = Counter(names)
        names = [
            name if counts[name] == 1 else normal_name(f"{name} {[*own, f'({number + 1})'][depth]}")
            for number, (name, own) in enumerate(zip(names, parts, strict=True))
        ]
    return names
