"""How far each train has come, while the past is being worked out."""

from collections import defaultdict
from dataclasses import replace

from cpmodels.evaluation.forecast import events_of, least_after
from cpmodels.evaluation.occupation import Event, Occupation, occupations_by_place
from cpmodels.railway.network import Place
from cpmodels.railway.reports import TOLERANCES, reported
from cpmodels.railway.runs import FAR, Passage, Runs
from cpmodels.schema.cells import KINDS, clock
from cpmodels.schema.wording import listed


class Progress:
    """One train's events. The first `known` are certain to have happened, and the first `done` are taken to."""

    def __init__(self, run: list[Passage]) -> None:
        self.run, self.events, self.trip = run, events_of(run), run[0].trip
        self.times = [passage.time(kind) or 0 for passage, kind in self.events]
        reports = (n for n, (passage, kind) in enumerate(self.events, 1) if reported(passage.visit, kind) is not None)
        self.known, self.done = max(reports, default=0), 0
        self.hindrance: str | None = None
        """What kept it from its next event."""

    @property
    def has_ended(self) -> bool:
        return self.done == len(self.events)

    @property
    def last_reported_arriving(self) -> bool:
        """Whether it stands where it was last reported, with nothing to say that it has left."""
        return 0 < self.known == self.done < len(self.events) and self.events[self.done][1] == "departure"

    def soonest(self, index: int) -> int:
        """The earliest credible time of an event, given those that are known or done."""
        time = 0
        for step in range(max(self.known, self.done), index + 1):
            passage, kind = self.events[step]
            if step:
                time = time or self.times[step - 1]
            if step and kind == "arrival":
                time += round(TOLERANCES.fastest_share * least_after(self.events[step - 1], time))
            elif passage.visit.stop:
                time = max(time, (passage.visit.planned(kind) or 0) - TOLERANCES.skew_s)
        return time

    def set_time(self, index: int, time: int) -> None:
        passage, kind = self.events[index]
        self.times[index] = time
        setattr(passage, kind, time)

    def so_far(self) -> list[Passage]:
        return begun(self.run, self.events[self.done - 1])


class Traffic:
    """All trains' progress, and their occupations. One that has been entered and not left ends at the time FAR."""

    def __init__(self, expected: Runs) -> None:
        self.trains = {name: Progress(run) for name, run in expected.items()}
        self.index = {event: n for train in self.trains.values() for n, event in enumerate(train.events)}
        self.occupations = occupations_by_place(expected)
        self.entered_by: dict[Event, list[Occupation]] = defaultdict(list)
        self.left_by: dict[Event, list[Occupation]] = defaultdict(list)
        # A train that sets out has its section's track chosen before its station's, for that decides its route.
        for queue in sorted(self.occupations.values(), key=lambda queue: not queue[0].following):
            for occupation in queue:
                self.entered_by[occupation.entry].append(occupation)
                self.left_by[occupation.exit].append(occupation)
        self.inside: dict[Place, list[Occupation]] = defaultdict(list)
        """The occupations that have been entered and not left."""

    def all_inside(self) -> list[Occupation]:
        inside = (occupation for queue in self.inside.values() for occupation in queue)
        return sorted(inside, key=lambda own: (own.enters, own.least, own.train))

    def train_of(self, event: Event) -> Progress:
        return self.trains[event[0].trip.name]

    def is_known(self, event: Event) -> bool:
        return self.index.get(event, FAR) < self.train_of(event).known

    def is_done(self, event: Event) -> bool:
        return self.index.get(event, FAR) < self.train_of(event).done

    def due(self, event: Event) -> int:
        """When an event happens, as far as is known. A unit that stays for good has none to end its stand."""
        return self.train_of(event).times[self.index[event]] if event in self.index else FAR

    def advance(self, train: Progress, time: int) -> None:
        """Take the train's next event to have happened."""
        passage, kind = event = train.events[train.done]
        train.set_time(train.done, time)
        if kind == "arrival" and train.done:
            passage.note_halt(train.events[train.done - 1][0])
        train.done, train.hindrance = train.done + 1, None
        passage.happened = KINDS[: KINDS.index(kind) + 1]
        for occupation in self.entered_by.get(event, ()):
            self.place_at(occupation, time)
            if not self.is_done(occupation.exit):
                self.inside[occupation.place].append(occupation)
        for occupation in self.left_by.get(event, ()):
            if occupation in self.inside[occupation.place]:
                self.inside[occupation.place].remove(occupation)
                occupation.leaves = time

    def place_at(self, occupation: Occupation, time: int) -> None:
        """Give an occupation the times that it has if it is entered then."""
        ends = occupation.exit
        leaves = time if ends == occupation.entry else self.due(ends) if self.is_known(ends) else FAR
        occupation.enters, occupation.leaves = time, max(time, leaves)

    def withdraw(self, train: Progress, hindrance: str) -> None:
        """Take the train's last event not to have happened."""
        train.done -= 1
        train.known, train.hindrance = min(train.known, train.done), hindrance
        passage, kind = event = train.events[train.done]
        passage.happened = KINDS[: KINDS.index(kind)]
        for occupation in self.entered_by.get(event, ()):
            if occupation in self.inside[occupation.place]:
                self.inside[occupation.place].remove(occupation)
        for occupation in self.left_by.get(event, ()):
            if self.is_done(occupation.entry):
                occupation.leaves = FAR
                self.inside[occupation.place].append(occupation)
                self.inside[occupation.place].sort(key=lambda own: own.enters)


def reported_track(occupation: Occupation) -> str | None:
    """A unit's may come with the departure of its next train."""
    rows = [passage.visit.actual for passage in (occupation.passage, occupation.onward) if passage]
    tracks = (row.section_track if occupation.following else row.track for row in rows if row)
    return next((track for track in tracks if track in occupation.place.tracks), None)


def names(occupations: list[Occupation]) -> str:
    """A unit goes by the name of its next train."""
    return listed(list(dict.fromkeys((own.onward or own.passage).trip.train for own in occupations)))


def in_words(event: Event, time: int) -> str:
    return f"{'reached' if event[1] == 'arrival' else 'left'} {event[0].visit.station} at {clock(time)}"


def begun(run: list[Passage], last_event: Event) -> list[Passage]:
    """A copy of the run up to the event after the last that has happened. That one is put far into the future."""
    last, kind = last_event
    copy = [passage.copy() for passage in run[: run.index(last) + 1]]
    for passage in copy:
        passage.happened = KINDS
    copy[-1].happened = KINDS[: KINDS.index(kind) + 1]
    if kind == "arrival" and last.departure is not None:
        copy[-1].departure, copy[-1].section_track = FAR, None
    elif kind == "departure" and last.leg:
        copy.append(replace(run[len(copy)], arrival=FAR, departure=None, happened=()))
    return copy
