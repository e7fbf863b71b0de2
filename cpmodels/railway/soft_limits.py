"""Latest times, connections and orders at a steep price, for a live plan, which has to exist whatever has happened."""

from dataclasses import dataclass

from cpmodels.railway.trips import Precedence, Trip, Visit
from cpmodels.schema.cells import KINDS, EventKind
from cpmodels.schema.tables import Window


@dataclass(frozen=True)
class LimitPrices:
    """In seconds of delay. They are so steep that a limit is missed only where keeping it is out of reach."""

    late_second: int = 100
    """For each second after a latest time."""
    precedence: int = 360_000
    """For a connection or an order that is not kept: as much as an hour after a latest time."""


PRICES = LimitPrices()


def price_latest_times(trip: Trip) -> None:
    """Turn the trip's hard latest times, from its windows, `max_delay_s` and its first wait, into priced ones."""
    for visit in (own for own in trip.planned if own.windows or own in (trip.planned[0], trip.planned[-1])):
        latest = {kind: trip.limits(visit, kind)[1] for kind in KINDS}
        visit.windows = [own if own.weight is not None else _open_ended(own) for own in visit.windows]
        for kind, time in latest.items():
            if time is not None:
                price_latest_time(trip, visit, kind, time)
    trip.max_delay = trip.planned[0].max_wait = None


def price_latest_time(trip: Trip, visit: Visit, kind: EventKind, time: int) -> None:
    cells = {"train": trip.train, "station": visit.station, "event": kind, "latest": time}
    visit.windows = [*visit.windows, SoftLimit.model_construct(None, **cells, weight=PRICES.late_second)]


def priced(precedence: Precedence) -> Precedence:
    """No price lets a train leave without its unit."""
    if precedence.value is not None or precedence.rule == "turnaround":
        return precedence
    return precedence._replace(value=PRICES.precedence, is_soft_limit=True)


class SoftLimit(Window):
    """A window that stands for a hard limit."""


def _open_ended(window: Window) -> Window:
    return window.model_copy(update={"latest": None})
