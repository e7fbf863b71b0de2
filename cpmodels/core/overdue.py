"""A quick proof that there is no schedule: running times and links alone carry some train past its latest times."""

from cpmodels.core.problem import Event, Problem
from cpmodels.core.windows import Windows, horizon, own_windows, tighten

_MOST_PASSES = 50  # over the links. Those that go round in a circle are left to the engines.


def overdue_trains(problem: Problem) -> set[int]:
    """Some trains that have no schedule even if no resource were shared; none if this cannot tell."""
    trains, end = problem.trains, horizon(problem)
    limited = [n for n, train in enumerate(trains) if any(op.latest is not None for op in train.operations)]
    if not (limited := [number for number in limited if not trains[number].optional]):
        return set()
    links = [link for link in problem.links if not any(trains[number].optional for number in link.trains)]
    windows = {n: own_windows(trains[n], end) for n in sorted(set(limited).union(*(link.trains for link in links)))}
    if late := [number for number, own in windows.items() if not own]:
        return {late[0]}

    def without(event: Event) -> Windows:
        others = {op: window for op, window in windows[event.train].items() if op not in event.operations}
        return tighten(trains[event.train], others)

    def earliest(event: Event) -> int:
        return min(windows[event.train][op][0] for op in event.operations if op in windows[event.train])

    links = sorted((link for link in links if not without(link.before)), key=lambda link: earliest(link.before))
    causes = {number: {number} for number in windows}
    for _ in range(_MOST_PASSES):
        changed = False
        for link in links:
            number, due = link.after.train, earliest(link.before) + link.lag
            own = windows[number]
            if early := {op: (due, own[op][1]) for op in link.after.operations if op in own and own[op][0] < due}:
                windows[number], changed = tighten(trains[number], own | early), True
                causes[number] |= causes[link.before.train]
                if not windows[number]:
                    return causes[number]
        if not changed:
            break
    return set()
