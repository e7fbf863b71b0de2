"""A crew's latest finish. The ready-made `Deadline("F2", "BLG", "08:30")` says the same."""

from dataclasses import dataclass

from cpmodels import Rule


@dataclass
class CrewFinish(Rule):
    train: str
    station: str
    latest: int  # seconds after midnight

    def post(self, model):
        model.cp.add(model.arrival(self.train, self.station) <= self.latest)


RULES = [CrewFinish("F2", "BLG", 8 * 3600 + 30 * 60)]
