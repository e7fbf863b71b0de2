"""A crew's latest finish."""

from dataclasses import dataclass

from cpmodels import Conflict, Rule


@dataclass
class CrewFinish(Rule):
    train: str
    station: str
    latest: int  # seconds after midnight

    def post(self, model):
        model.cp.add(model.arrival(self.train, self.station) <= self.latest)

    def check(self, timetable, scenario):
        calls = timetable.trains.get(self.train, ())  # it may be cancelled, or turned short
        if any(call.station == self.station and (call.arrival or 0) > self.latest for call in calls):
            yield Conflict(f"the crew of {self.train} works too long", (self.train,))


RULES = [CrewFinish("F2", "BLG", 8 * 3600 + 30 * 60)]
