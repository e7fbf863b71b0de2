"""At most one freight train in a tunnel, as in `AtMost(1, between=("AVKY", "ST"), train_types="freight")`."""

from dataclasses import dataclass

from cpmodels import Rule


@dataclass
class OneFreightInTunnel(Rule):
    ends: tuple[str, str]

    def post(self, model):
        inside = []
        for train in model.trains:
            stations = model.stations(train)
            if model.train_type(train) == "freight" and set(self.ends) <= set(stations):
                origin, target = sorted(self.ends, key=stations.index)
                inside.append(model.interval(model.departure(train, origin), model.arrival(train, target)))
        model.cp.add_no_overlap(inside)


RULES = [OneFreightInTunnel(("AVKY", "ST"))]
