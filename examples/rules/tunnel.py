"""At most one freight train in a tunnel."""

from dataclasses import dataclass
from itertools import combinations, pairwise

from cpmodels import Conflict, Rule


@dataclass
class OneFreightInTunnel(Rule):
    ends: tuple[str, str]

    def passages(self, scenario):
        """(train, from, to) for each freight train that is planned through the tunnel."""
        freight = {row.train for row in scenario.trains if row.train_type == "freight"}
        for train in sorted(freight):
            stations = [row.station for row in scenario.timetable if row.train == train]
            if set(self.ends) <= set(stations):
                yield train, *sorted(self.ends, key=stations.index)

    def post(self, model):
        intervals = []
        for train, origin, target in self.passages(model.scenario):
            inside = model.cp.new_int_var(0, 86_400, "")
            enters, leaves = model.departure(train, origin), model.arrival(train, target)
            intervals.append(
                model.cp.new_optional_interval_var(enters, inside, leaves, model.leaves(train, origin), train)
            )
        model.cp.add_no_overlap(intervals)

    def check(self, timetable, scenario):
        stays = [
            (here.departure, there.arrival, train)
            for train, *ends in self.passages(scenario)
            for here, there in pairwise(timetable.trains.get(train, ()))
            if [here.station, there.station] == ends and here.departure is not None
        ]
        for (_, leaves, first), (enters, _, second) in combinations(sorted(stays), 2):
            if enters < leaves:
                yield Conflict(f"{first} and {second} are both in the tunnel", (first, second), time=enters)


RULES = [OneFreightInTunnel(("AVKY", "ST"))]
