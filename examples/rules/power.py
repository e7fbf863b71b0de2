"""At most two trains start within a minute on one power supply."""

from dataclasses import dataclass

from cpmodels import Conflict, Rule


@dataclass
class PowerSupply(Rule):
    stations: set[str]
    most: int = 2

    def post(self, model):
        starts = [
            model.cp.new_optional_fixed_size_interval_var(model.departure(t, station), 60, model.stops(t, station), t)
            for t in model.trains
            for station in model.stations(t)[:-1]
            if station in self.stations
        ]
        model.cp.add_cumulative(starts, [1] * len(starts), self.most)

    def check(self, timetable, scenario):
        starts = sorted(
            (call.departure, call.train)
            for calls in timetable.trains.values()
            for call in calls[:-1]
            if call.station in self.stations and call.stops and call.departure is not None
        )
        for first in range(len(starts) - self.most):
            times, trains = zip(*starts[first : first + self.most + 1], strict=True)
            if times[-1] - times[0] < 60:
                yield Conflict(f"{', '.join(trains)} start within a minute", trains, time=times[0])


RULES = [PowerSupply({"AVKY", "SNB", "HDM", "VHY", "ST"})]
