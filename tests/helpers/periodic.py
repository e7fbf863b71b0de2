"""Small random periodic problems and lines, and their optima by brute force."""

import threading
from itertools import combinations, product

from cpmodels import Call, ScenarioBuilder, Timetable, check_timetable
from cpmodels.periodic.problem import Activity, Mirror, Occupation, PeriodicProblem, Target


def until(value, **options):
    """The search proves nothing, so it is stopped once it has this value."""
    stop = threading.Event()
    return options | {"stop": stop, "on_progress": lambda now: now.objective == value and stop.set()}


def random_problem(random):
    """Of four events at the most. Half of them have only activities."""
    period, events, is_plain = random.choice([4, 5, 6]), random.randint(2, 4), random.random() < 0.5
    cycles = [period] if is_plain else [period, *(n for n in range(2, period + 1) if period % n == 0)]
    activities = []
    for _ in range(random.randint(2, 6)):
        ends = random.sample(range(events), 2) if random.random() < 0.9 else [0, 0]
        lower, room = random.randint(0, period + 2), random.choice([0, 1, 1, 2, period - 2, period, period])
        activities.append(Activity(*ends, lower, lower + room, random.randint(0, 9), "", random.choice(cycles)))
    if is_plain:
        return PeriodicProblem(period, events, tuple(activities))
    targets = [
        Target(random.randrange(events), random.randrange(period), random.choice(cycles), n, tolerance, f"target {n}")
        for n, tolerance in enumerate(random.sample([None, None, 0, 1], random.randint(0, 2)))
    ]
    mirrors = [Mirror(*random.sample(range(events), 2), random.randrange(period), "mirror")][: random.randint(0, 1)]
    occupations = [
        Occupation(
            activity,
            random.randrange(period),
            0,
            random.choice([(0,), (0, 1), (0, 1)]),
            random.randint(0 if activities[activity].lower else 1, 1),
            random.choice([None, 0, 0]),
            random.randint(1, 2),
            f"occupation {activity}",
        )
        for activity in random.sample(range(len(activities)), random.randint(0, min(3, len(activities))))
    ]
    return PeriodicProblem(period, events, *map(tuple, (activities, targets, mirrors, occupations)))


def brute_force(problem):
    """The least value, or None. It spells out the definitions, with trains unrolled over many periods."""
    period, values = problem.period, []
    for times in product(range(period), repeat=problem.events):
        lengths = [
            next(n for n in range(a.lower, 99) if (times[a.source] + n - times[a.target]) % (a.cycle or period) == 0)
            for a in problem.activities
        ]
        offs = [min(abs(times[t.event] - t.time + n * t.cycle) for n in range(-4, 5)) for t in problem.targets]
        if (
            all(length <= a.upper for a, length in zip(problem.activities, lengths, strict=True))
            and all(t.tolerance is None or off <= t.tolerance for t, off in zip(problem.targets, offs, strict=True))
            and all((times[m.first] + times[m.second]) % period == m.total for m in problem.mirrors)
            and _has_tracks(problem, times, lengths)
        ):
            value = sum(a.weight * (length - a.lower) for a, length in zip(problem.activities, lengths, strict=True))
            values.append(value + sum(t.weight * off for t, off in zip(problem.targets, offs, strict=True)))
    return min(values, default=None)


def _has_tracks(problem, times, lengths):
    def may_share(one, other):
        for lap in range(-5, 6):
            stays = [
                (
                    begins := times[problem.activities[o.activity].source] + o.offset + shift,
                    begins + lengths[o.activity],
                    o,
                )
                for o, shift in ((one, 0), (other, lap * problem.period))
            ]
            (begins, ends, first), (follows, leaves, second) = sorted(stays, key=lambda stay: stay[0])
            if first.direction is not None and first.direction == second.direction:
                if min(follows - begins, leaves - ends) < first.headway:
                    return False
            elif follows < ends + first.clearance:
                return False
        return True

    own = problem.occupations
    apart = [(one, other) for one, other in combinations(range(len(own)), 2) if not may_share(own[one], own[other])]
    return any(all(tracks[a] != tracks[b] for a, b in apart) for tracks in product(*(o.tracks for o in own)))


def shuttle(period=60, run=20, tracks=1, **line):
    """One line between A and B, whose stations have no limit."""
    builder = ScenarioBuilder().settings(period_min=period).station("A").station("B").train_type("Local")
    builder.section("A", "B", tracks=tracks, headway_min=3, clearance_min=1)
    return with_line(builder, "S", "AB", run, **line)


def with_line(builder, name, stations, run, **line):
    builder.line(name, "Local", **line).line_call(name, stations[0])
    for station in stations[1:]:
        builder.line_call(name, station, min_run_min=run)
    return builder


def random_lines(random, period=12, roomy=1):
    """A line from A over B to C, and a shorter one, with a random mix of every requirement."""
    builder = ScenarioBuilder().settings(period_min=period).train_type("Local")
    for station in "ABC":
        builder.station(station, tracks=random.choice([None, 2, 2, 3]), clearance_min=random.randint(0, 1))
    for ends in ("AB", "BC"):
        gaps = random.choice([{"headway_min": 1}, {"headway_s": 70, "cross_headway_min": 1}, {"blocks": 1}, {}])
        builder.section(*ends, tracks=random.choice([1, 2, 2, 3]), clearance_min=random.randint(0, 1), **gaps)
    for name, stations in (("L", "ABC"), ("M", random.choice(["AB", "CB"]))):
        one_way = random.random() < 0.3
        with_line(
            builder,
            name,
            stations,
            random.choice([1, 1.5, 3]),
            every_min=random.choice([period, period, period // 2]),
            one_way=one_way,
            min_dwell_min=random.randint(0, 1),
            max_wait_min=roomy,
            max_supplement_min=roomy - 1,
            min_turn_min=random.randint(0, 4),
            stabled=random.random() < 0.3,
            symmetry_min=None if one_way else random.choice([None, 0, 0.5]),
            weight=random.choice([1, 2.5]),
        )
    builder.line_time("L", "A", "departure", time_min=random.randrange(period), locked=random.random() < 0.5)
    builder.line_time("M", "B", "arrival", time_min=random.randrange(period))
    if random.random() < 0.7:
        builder.connection("M", "L", "B", min_transfer_min=1, max_transfer_min=random.choice([None, 4]), weight=3)
    if random.random() < 0.3:
        builder.spacing("L", "M", "B", min_gap_min=random.choice([None, 2]))
    if random.random() < 0.3:
        builder.line_headway(station="B", headway_min=2, stop_clearance_min=2)
    return builder.build()


def shifted_draft(scenario, minutes):
    """The timetable in which each direction leaves at its minute, runs for 2 minutes a section, and stops for 1."""
    calls, period = [], scenario.settings[0].period_s
    for line in scenario.lines:
        stations = [row.station for row in scenario.line_calls if row.line == line.line]
        for name, way in [(line.line, stations), (f"{line.line} back", stations[::-1])][: 1 if line.one_way else 2]:
            for number, start in enumerate(
                range(60 * minutes[name], 60 * minutes[name] + period, line.every_s or period), 1
            ):
                for step, station in enumerate(way):
                    time = start + 180 * step
                    calls.append(
                        Call(
                            f"{name}.{number}",
                            station,
                            time - 60 if step else None,
                            None if station == way[-1] else time,
                        )
                    )
    return Timetable(calls)


def best_by_checker(scenario, objective):
    """For lines with no slack: the best value of any starting minutes that the checker passes, or None."""
    period = scenario.settings[0].period_s
    starts = {
        line.line + suffix: range((line.every_s or period) // 60)
        for line in scenario.lines
        for suffix in ["", " back"][: 1 if line.one_way else 2]
    }
    timetables = (shifted_draft(scenario, dict(zip(starts, own, strict=True))) for own in product(*starts.values()))
    findings = (check_timetable(scenario, timetable, objective=objective) for timetable in timetables)
    return min((own.objective for own in findings if own.valid), default=None)
