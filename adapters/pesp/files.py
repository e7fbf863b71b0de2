"""PESPlib's text files: a problem has a line for each activity, and a timetable one for each event."""

import re
from collections.abc import Iterator, Sequence

from cpmodels.errors import InputError, UnsupportedError
from cpmodels.files.text import FilePath, read_text, write_text
from cpmodels.periodic.problem import MAX_EVENTS, Activity, PeriodicProblem, Times, activity_fault, cycle_of, validate

USUAL_PERIOD = 60
"""That of a file with no first line of sizes, as all of PESPlib's problems have it."""
_COLUMNS = "id; from; to; lower; upper; weight"
_WHOLE = re.compile(r"[+-]?\d{1,18}(\.0*)?", re.ASCII)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and its cells, without comments and without a first line of column names."""
    is_first = True
    for number, line in enumerate(text.splitlines(), 1):
        if cells := [cell.strip('"') for cell in re.findall(r"[^\s;,]+", line.partition("#")[0])]:
            if not is_first or any(map(_WHOLE.fullmatch, cells)):
                yield number, cells
            is_first = False


def _numbers(number: int, cells: list[str], columns: str) -> list[int]:
    if len(cells) != columns.count(";") + 1:
        raise InputError(f"line {number}: has {len(cells)} values, where `{columns}` is expected")
    if bad := [cell for cell in cells if not _WHOLE.fullmatch(cell)]:
        raise InputError(f"line {number}: {bad[0][:30]!r} is not a whole number")
    return [int(cell.partition(".")[0]) for cell in cells]


def recognises(document: object) -> bool:
    if not isinstance(document, str):
        return False
    _, cells = next(_lines(document[: 1 << 16]), (0, []))
    return len(cells) in (3, 6) and all(map(_WHOLE.fullmatch, cells))


def parse(text: str, period: int | None = None) -> PeriodicProblem:
    lines, stated = list(_lines(text)), None
    if lines and len(lines[0][1]) == 3:
        stated = _numbers(*lines.pop(0), "activities; events; period")
        if stated[0] != len(lines):
            raise InputError(f"the first line promises {stated[0]} activities, but {len(lines)} follow")
        if period not in (None, stated[2]):
            raise InputError(f"the file's period is {stated[2]}, not {period}")
    elif not lines:
        raise InputError("has no activities")
    rows = [(number, _numbers(number, cells, _COLUMNS)) for number, cells in lines]
    events = stated[1] if stated else min(MAX_EVENTS, max(max(row[1:3]) for _, row in rows))
    period = stated[2] if stated else USUAL_PERIOD if period is None else period
    activities, faults, seen = [], [], dict[int, int]()
    for number, (name, source, target, lower, upper, weight) in rows:
        activities.append(Activity(source - 1, target - 1, lower, upper, weight, f"activity {name}"))
        if min(source, target) < 1:
            faults.append(f"line {number}: events are numbered from 1")
        elif fault := activity_fault(activities[-1], period, events):
            faults.append(f"line {number}: {fault}")
        elif seen.setdefault(name, number) != number:
            faults.append(f"line {number}: activity {name} is listed twice (also line {seen[name]})")
    if faults:
        raise InputError(faults)
    validate(problem := PeriodicProblem(period, events, tuple(activities)))
    return problem


def read(path: FilePath, period: int | None = None) -> PeriodicProblem:
    """Read a problem in PESPlib's format, plain or gzipped.

    Args:
        path: The file. Its events count from 1, and the problem's from 0.
        period: The period, for a file that does not begin with a line of sizes. The default is 60.

    Raises:
        InputError: The file cannot be read or has faults, which are listed with their lines.
    """
    text = read_text(path)
    try:
        return parse(text, period)
    except InputError as error:
        raise error.within(path) from None


def write(path: FilePath, problem: PeriodicProblem) -> None:
    """Write a problem in PESPlib's format, with a first line of sizes.

    Args:
        path: The file, which is gzipped if its name ends in `.gz`.
        problem: The problem. Its labels are not saved.

    Raises:
        UnsupportedError: The problem has more than plain activities.
    """
    cycles = {cycle_of(problem, activity) for activity in problem.activities}
    if problem.targets or problem.mirrors or problem.occupations or cycles - {problem.period}:
        raise UnsupportedError("PESPlib's format has only activities, all with the same period")
    lines = [f"{len(problem.activities)} {problem.events} {problem.period}\n"]
    for number, own in enumerate(problem.activities, 1):
        lines.append(f"{number}; {own.source + 1}; {own.target + 1}; {own.lower}; {own.upper}; {own.weight}\n")
    write_text(path, "".join(lines))


def read_times(path: FilePath, problem: PeriodicProblem) -> Times:
    """Read a timetable, which has a line `event; time` for each event.

    Args:
        path: The file.
        problem: The problem that it is for.

    Returns:
        Each event's time within the period.

    Raises:
        InputError: The file cannot be read, or does not give each event one time.
    """
    text, times = read_text(path), dict[int, int]()
    try:
        for number, cells in _lines(text):
            event, time = _numbers(number, cells, "event; time")
            if not 1 <= event <= problem.events:
                raise InputError(f"line {number}: the problem has no event {event}")
            if event in times:
                raise InputError(f"line {number}: event {event} is listed twice")
            times[event] = time % problem.period
        if missing := [event for event in range(1, problem.events + 1) if event not in times]:
            raise InputError(f"event {missing[0]} has no time" + (", nor have others" if missing[1:] else ""))
    except InputError as error:
        raise error.within(path) from None
    return tuple(times[event] for event in sorted(times))


def write_times(path: FilePath, times: Sequence[int]) -> None:
    """Write a timetable, with a line `event; time` for each event.

    Args:
        path: The file.
        times: The events' times, in order.
    """
    write_text(path, "".join(f"{event}; {time}\n" for event, time in enumerate(times, 1)))
