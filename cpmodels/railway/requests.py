"""Resolves a request into a trip: its way over the network, and its fastest run at the wished time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, permutations

import networkx as nx

from cpmodels.railway.implied_calls import ImpliedCalls
from cpmodels.railway.network import Network
from cpmodels.railway.profit_curve import DEFAULT_MAX_WAIT_S, read_profit_curve
from cpmodels.railway.trip_reader import TripReader
from cpmodels.railway.trips import Trip, rounded_up
from cpmodels.schema.cells import EventKind, clock, span
from cpmodels.schema.faults import Faults
from cpmodels.schema.scenario import Scenario
from cpmodels.schema.tables import PlannedCall, Request, Route, ValuePoint, Via

_LONGEST_SERVICE = 2000  # A service of more trains than this is taken for a slip of the pen.
_OTHER_WAYS = 2  # A request is offered this many detours beside its fastest way.
_LONGEST_DETOUR = 2  # A detour may take this many times as long as the fastest way.
_FEWER = "plan fewer trains at a time"


def requested_names(scenario: Scenario) -> list[str]:
    implied = ImpliedCalls(len(scenario.requests), _FEWER)
    for request in scenario.requests:
        implied.add(request, 2 * len(_shifts(request)))
    return [row.train for request in scenario.requests for row in runs_of(request)]


def _shifts(row: Request) -> range:
    """How much later each train of a service runs. Of too long a service, there is just one too many."""
    if not row.every_s or row.until is None:
        return range(1)
    last = max(0, row.until - (row.earliest if row.best is None else row.best))
    return range(0, last + 1, row.every_s)[: _LONGEST_SERVICE + 1]


def runs_of(row: Request) -> list[Request]:
    """A service as one request for each of its trains."""
    if not row.every_s or row.until is None:
        return [row]
    times = {column: time for column in ("earliest", "latest", "best") if (time := getattr(row, column)) is not None}
    return [
        row.model_copy(update={"train": f"{row.train}.{n}"} | {column: time + shift for column, time in times.items()})
        for n, shift in enumerate(_shifts(row), 1)
    ]


def with_requests(scenario: Scenario, requests: Sequence[Request]) -> Scenario:
    """A copy with these in place of its own."""
    names = {request.train for request in requests}
    vias = tuple(via for via in scenario.vias if via.train in names)
    values = tuple(point for point in scenario.values if point.train in names)
    return scenario.model_copy(update={"requests": tuple(requests), "vias": vias, "values": values})


class RequestReader:
    def __init__(self, network: Network, reader: TripReader, faults: Faults, planning: bool, step: int) -> None:
        self._network, self._reader, self._faults, self._planning = network, reader, faults, planning
        self._step = step
        self._graphs: dict[str | None, nx.DiGraph[str]] = {}
        self._found: dict[tuple[str, str, str], list[list[str]]] = {}

    def read(self, scenario: Scenario) -> dict[str, Trip]:
        faults, calls, rows = self._faults, self._reader.calls, dict[str, Request]()
        for row in scenario.requests:
            twin = calls[row.train][0] if row.train in calls else rows.get(row.train)
            if faults.is_new(row, "train", f"train {row.train}", twin):
                rows[row.train] = row
        vias: dict[str, list[Via]] = defaultdict(list)
        for via in scenario.vias:
            faults.knows(via, "train", "request", via.train, rows)
            self._network.has_station(via, "station", via.station)
            vias[via.train].append(via)
        points: dict[str, list[ValuePoint]] = defaultdict(list)
        for point in scenario.values:
            faults.knows(point, "train", "request", point.train, rows)
            points[point.train].append(point)
        trips: dict[str, Trip] = {}
        sound = [row for name, row in rows.items() if self._is_sound(row, vias[name], points[name])]
        implied = ImpliedCalls(len(rows), _FEWER)
        for row in sound:
            for origin, target in pairwise([row.from_, *row.via, *(via.station for via in vias[row.train]), row.to]):
                if not (ways := self._ways(row, origin, target)):
                    break
                implied.add(row, len(_shifts(row)) * len({station for way in ways for station in way[1:]}))
        for row in sound:
            for trip in self._service(row, vias[row.train], points[row.train]):
                if trip.name != row.train and (trip.name in calls or trip.name in rows):
                    faults.add(row, "train", f"the service's train {trip.name} has the name of another")
                trips[trip.name] = trip
        return trips

    def _service(self, row: Request, vias: list[Via], points: list[ValuePoint]) -> Iterator[Trip]:
        profit_curve = read_profit_curve(row, points, self._faults)
        defaults: dict[str, float] = {}
        if self._planning and row.max_wait_s is None:
            defaults["max_wait_s"] = DEFAULT_MAX_WAIT_S
        if points:
            defaults["value"] = round(float(profit_curve.peak), 3) if row.value is None else row.value
            defaults["best"] = max(profit_curve.points, key=lambda point: point[1])[0] if row.best is None else row.best
        runs = runs_of(row)
        for run in runs:
            shift = run.earliest - row.earliest
            own = defaults | ({"best": defaults["best"] + shift} if points else {})
            if not (trip := self._trip(run.model_copy(update=own), vias)):
                return
            trip.profit_curve, trip.repeats = profit_curve.shifted(shift), (runs[0].train, shift) if shift else None
            yield trip

    def _is_sound(self, row: Request, vias: list[Via], points: list[ValuePoint]) -> bool:
        faults, known = self._faults, len(self._faults.messages)
        self._reader.check_names(row, None, row.train_type)
        for column, station in (("from", row.from_), ("to", row.to), *(("via", station) for station in row.via)):
            self._network.has_station(row, column, station)
        if row.latest < row.earliest:
            faults.add(row, "latest", "the window is empty: it ends before it begins (past midnight, write 24:30)")
        elif row.latest < rounded_up(row.earliest, self._step):
            faults.add(row, "latest", f"the window holds no multiple of the step, {span(self._step)}")
        elif row.best is not None and not row.earliest <= row.best <= row.latest:
            window = f"{clock(row.earliest)} to {clock(row.latest)}"
            faults.add(row, "best", f"the best time {clock(row.best)} lies outside the window, {window}")
        if row.via and vias:
            faults.add(row, "via", f"{row.train} has rows in the vias table too; use one or the other")
        if row.min_dwell_s is not None and not (row.via or vias):
            faults.add(row, "min_dwell_s", "a least stop needs a via at which to make it")
        if row.mandatory is False and row.value is None and not points:
            faults.add(row, "value", "a request that is not mandatory needs a value")
        if (row.every_s is None) != (row.until is None) or row.every_s == 0:
            faults.add(row, "every_s", "a service needs both `until` and an interval above zero")
        elif (row.every_s or 0) % self._step:
            faults.add(row, "every_s", f"the interval is no multiple of the step, {span(self._step)}")
        elif row.until is not None and row.until < (row.earliest if row.best is None else row.best):
            faults.add(row, "until", "the service ends before it begins (past midnight, write 24:30)")
        elif len(_shifts(row)) > _LONGEST_SERVICE:
            faults.add(row, "every_s", f"the service would have more than {_LONGEST_SERVICE} trains")
        return len(faults.messages) == known and all(via.station in self._network.stations for via in vias)

    def _trip(self, row: Request, vias: list[Via]) -> Trip | None:
        stops = [(station, row.min_dwell_s) for station in row.via]
        stops += [(via.station, row.min_dwell_s if via.min_dwell_s is None else via.min_dwell_s) for via in vias]
        calls, detours = [_call(row, row.from_, None)], []
        for target, dwell in [*stops, (row.to, None)]:
            if not (ways := self._ways(row, calls[-1].station, target)):
                return None
            calls += [*(_call(row, station, None) for station in ways[0][1:-1]), _call(row, target, dwell)]
            detours += [_detour(row, ways[0], other) for other in ways[1:]]
        if trip := self._reader.read(calls, row.train_type, detours):
            _keep_to_step(trip, self._step)
            _run_as_wished(trip, row)
        return trip

    def _graph(self, train_type: str | None) -> "nx.DiGraph[str]":
        """The sections for which a type has a running time; with no type, all."""
        if train_type not in self._graphs:
            graph = self._graphs[train_type] = nx.DiGraph()
            graph.add_nodes_from(self._network.stations)
            for section in self._network.sections:
                for one, other in permutations((section.row.from_, section.row.to)):
                    times = [row.min_run_s for row in self._reader.running_times(train_type or "", one, other)]
                    if section.tracks_from(one) and (times or train_type is None):
                        graph.add_edge(one, other, weight=min(times, default=1))
        return self._graphs[train_type]

    def fastest_way(self, train_type: str, origin: str, target: str) -> list[str]:
        """Empty if the type has none."""
        graph = self._graph(train_type)
        is_possible = origin != target and nx.has_path(graph, origin, target)
        return nx.shortest_path(graph, origin, target, "weight") if is_possible else []

    def _ways(self, row: Request, origin: str, target: str) -> list[list[str]]:
        """The fastest way and the next best. If there is none, that is a fault."""
        graph, key = self._graph(row.train_type), (row.train_type, origin, target)
        if key not in self._found and origin != target and nx.has_path(graph, origin, target):
            ways = list(islice(nx.shortest_simple_paths(graph, origin, target, "weight"), 1 + _OTHER_WAYS))
            times = [nx.path_weight(graph, way, "weight") for way in ways]
            longest = _LONGEST_DETOUR * times[0]
            self._found[key] = [way for way, time in zip(ways, times, strict=True) if time <= longest]
        if key in self._found:
            return self._found[key]
        column = "to" if target == row.to else "via"
        if origin == target or not nx.has_path(self._graph(None), origin, target):
            self._faults.add(row, column, f"there is no route from {origin} to {target}")
        else:
            way = nx.shortest_path(self._graph(None), origin, target)
            one, other = next(step for step in pairwise(way) if not graph.has_edge(*step))
            cause = f"{row.train_type} has no running time from {one} to {other}, so no route to {target}"
            self._faults.add(row, "train_type", f"{cause}; add it to running_times, or give speed_kmh and length_km")
        return []


def _call(row: Request, station: str, dwell: int | None) -> PlannedCall:
    """The times are set once the trip's running times are known."""
    stop = None if dwell is None else True
    return PlannedCall(
        train=row.train, station=station, arrival=0, departure=0, stop=stop, min_dwell_s=dwell, source=row.source
    )


def _detour(row: Request, fastest: list[str], other: list[str]) -> Route:
    """The stretch of `other` from where it leaves the fastest way to where it joins it for good."""
    parts, joins = (
        next(step for step, (a, b) in enumerate(zip(one, two, strict=False)) if a != b)
        for one, two in ((fastest, other), (fastest[::-1], other[::-1]))
    )
    stretch = other[parts - 1 : len(other) - joins + 1]
    return Route.model_validate({"train": row.train, "from": stretch[0], "to": stretch[-1], "via": stretch[1:-1]})


def _keep_to_step(trip: Trip, step: int) -> None:
    """What the rounding adds to its fastest run is not waiting."""
    trip.step = step
    for visit in trip.visits:
        visit.min_dwell = rounded_up(visit.min_dwell, step)
        for leg in visit.legs:
            leg.step = step


def _run_as_wished(trip: Trip, row: Request) -> None:
    runs = [
        rounded_up(min(speed.least + speed.extra(origin.stop, target.stop) for speed in leg.speeds), trip.step)
        for origin, target in pairwise(trip.planned)
        for leg in origin.legs[:1]
    ]
    time = row.earliest if row.best is None else row.best
    if row.event == "arrival":
        time = max(0, time - sum(runs) - sum(visit.min_dwell for visit in trip.planned))
    for (origin, target), run in zip(pairwise(trip.planned), runs, strict=True):
        origin.departure, target.arrival = time, time + run
        time += run + target.min_dwell
    for visit in trip.planned:
        visit.wished = True
    trip.request = row
    trip.end(row.event).imposed[row.event] = row.earliest, row.latest
    if (longest := trip.longest_travel_time) is not None:  # implied, but it narrows every window on the way
        other: EventKind = "arrival" if row.event == "departure" else "departure"
        window = (0, row.latest + longest) if other == "arrival" else (max(0, row.earliest - longest), None)
        trip.end(other).imposed[other] = window
