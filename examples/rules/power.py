"""At most two trains start within a minute on one power supply, as in `AtMost(2, starting=[...], seconds=60)`."""

from dataclasses import dataclass

from cpmodels import Rule


@dataclass
class PowerSupply(Rule):
    stations: set[str]
    most: int = 2

    def post(self, model):
        starts = [
            model.interval(leaves := model.departure(train, station), leaves + 60, model.stops(train, station))
            for train in model.trains
            for station in model.stations(train)[:-1]
            if station in self.stations
        ]
        model.cp.add_cumulative(starts, [1] * len(starts), self.most)


RULES = [PowerSupply({"AVKY", "SNB", "HDM", "VHY", "ST"})]
