"""Small problems, by hand and at random."""

from dataclasses import replace

from hypothesis import strategies as st

from cpmodels import CancelCost, Choice, Event, Level, Link, LinkCost, Operation, Problem, TimeCost, Train, Use


def chain(*steps, earliest=0, **fields):
    """A train with one route, from (use or resource name, duration) pairs. It enters and leaves off the track."""
    operations = [Operation((1,), earliest)]
    for use, duration in steps:
        uses = (Use(use) if isinstance(use, str) else use,)
        operations.append(Operation((len(operations) + 1,), min_duration=duration, uses=uses))
    return Train((*operations, Operation()), **fields)


def finish(trains, train):
    return Event(train, (len(trains[train].operations) - 1,))


def sum_of_finishes(*trains, **fields):
    return Problem(trains, (Level(tuple(TimeCost(finish(trains, t), slope=1) for t in range(len(trains)))),), **fields)


def single_track_line(trains, stations=5, interval=240):
    """Trains from alternate ends of a line with a two-track station between every two sections."""
    built = []
    for number in range(trains):
        operations = [Operation((1,), number * interval)]
        for place in range(stations)[:: 1 if number % 2 else -1]:
            at = len(operations)
            running = 100 + 17 * place + 30 * (number % 3)
            operations.append(Operation((at + 1, at + 2), min_duration=running, uses=(Use(f"section {place}", 10),)))
            station = place + number % 2
            operations += [Operation((at + 3,), min_duration=20, uses=(Use(f"{station}{track}"),)) for track in "ab"]
        built.append(Train((*operations, Operation())))
    return sum_of_finishes(*built)


def _rarely(values, otherwise):
    return st.integers(0, 5).flatmap(lambda roll: values if roll == 5 else st.just(otherwise))


@st.composite
def _uses(draw, extended, is_exit):
    uses = []
    for _ in range(draw(_rarely(st.just(1), 0) if is_exit else st.sampled_from([1, 1, 1, 0, 2]))):
        use = Use(draw(st.sampled_from("abc")), draw(st.sampled_from([0, 0, 1, 4])))
        kind = draw(st.sampled_from([None, "up", "up", "down", "momentary"])) if extended else None
        if kind == "momentary":
            use = replace(use, momentary=True)
        elif kind and not is_exit:
            use = replace(use, direction=kind, headway=draw(st.sampled_from([0, 2, 7])))
        if not extended or use.resource not in {other.resource for other in uses}:
            uses.append(use)
    return tuple(uses)


@st.composite
def _trains(draw, extended):
    count = draw(st.integers(2, 5))
    successors = [draw(st.sets(st.integers(op + 1, min(op + 2, count - 1)), min_size=1)) for op in range(count - 1)]
    for op in range(1, count):
        if not any(op in onward for onward in successors):
            successors[op - 1].add(op)
    operations = []
    for op, onward in enumerate([*successors, ()]):
        earliest, least = draw(_rarely(st.integers(0, 9), 0)), draw(st.sampled_from([0, 0, 2, 3, 5]))
        latest = draw(_rarely(st.just(earliest) if op == 0 else st.integers(8, 30), None))
        longest = draw(st.sampled_from([None, None, least, least + 2])) if extended else None
        operations.append(
            Operation(tuple(sorted(onward)), earliest, latest, least, longest, draw(_uses(extended, not onward)))
        )
    return Train(tuple(operations), optional=extended and draw(_rarely(st.just(True), False)))


@st.composite
def small_problems(draw, extended=False, beyond_search=False):
    """DISPLIB's vocabulary; `extended` adds all that the search takes, `beyond_search` choices and priced links."""
    trains = tuple(draw(st.lists(_trains(extended), min_size=2, max_size=3)))
    events = st.sampled_from([Event(t, (op,)) for t, train in enumerate(trains) for op in range(len(train.operations))])
    links = st.builds(Link, events, events, st.integers(-8, 5))
    terms = st.builds(TimeCost, events, st.integers(0, 12), st.integers(0, 3), st.sampled_from([0, 0, 5]))
    levels = []
    for _ in range(draw(st.integers(1, 2)) if extended else 1):
        costs = [
            TimeCost(finish(trains, t), draw(st.integers(0, 9)), draw(st.integers(1, 3))) for t in range(len(trains))
        ]
        costs += draw(st.lists(terms, max_size=2))
        costs += [CancelCost(t, draw(st.integers(0, 40))) for t, train in enumerate(trains) if train.optional]
        if beyond_search:
            costs += draw(st.lists(st.builds(LinkCost, links, st.integers(1, 9)), max_size=2))
        levels.append(Level(tuple(costs), largest=extended and draw(st.booleans())))
    hard = draw(st.lists(links, max_size=2 if extended else 0))
    choices = draw(st.lists(st.builds(Choice, links, links), max_size=1 if beyond_search else 0))
    return Problem(trains, tuple(levels), tuple(hard), tuple(choices))


VOCABULARIES = {"displib": small_problems(), "extended": small_problems(True), "all": small_problems(True, True)}
