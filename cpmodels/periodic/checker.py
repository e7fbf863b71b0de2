"""Judges a periodic solution from its times alone. It imports no engine."""

from collections import defaultdict
from itertools import permutations

from cpmodels.core.schedule import Violation
from cpmodels.periodic.problem import Activity, PeriodicProblem, Solution, Times


def slack(problem: PeriodicProblem, activity: Activity, times: Times) -> int:
    return (times[activity.target] - times[activity.source] - activity.lower) % (activity.cycle or problem.period)


def judge(problem: PeriodicProblem, solution: Solution) -> tuple[int, list[Violation]]:
    """The solution's value, and what is wrong with it."""
    times, value, violations = solution.times, 0, []
    if len(times) != problem.events or len(solution.tracks) != len(problem.occupations):
        return 0, [Violation("events", f"there are {problem.events} events, but {len(times)} times")]
    for number, activity in enumerate(problem.activities, 1):
        extra = slack(problem, activity, times)
        value += activity.weight * extra
        if activity.lower + extra > activity.upper:
            takes = f"takes {activity.lower + extra}, outside {activity.lower} to {activity.upper}"
            violations.append(Violation("activity", f"{activity.label or f'activity {number}'} {takes}"))
    for target in problem.targets:
        late = (times[target.event] - target.time) % target.cycle
        off = min(late, target.cycle - late)
        value += target.weight * off
        if target.tolerance is not None and off > target.tolerance:
            violations.append(Violation("target", f"{target.label} is off by {off}"))
    for mirror in problem.mirrors:
        if (times[mirror.first] + times[mirror.second] - mirror.total) % problem.period:
            violations.append(Violation("mirror", f"{mirror.label} does not hold"))
    return value, violations + _track_violations(problem, solution)


def _track_violations(problem: PeriodicProblem, solution: Solution) -> list[Violation]:
    violations, on_track = [], defaultdict(list)
    for occupation, track in zip(problem.occupations, solution.tracks, strict=True):
        activity = problem.activities[occupation.activity]
        begins = solution.times[activity.source] + occupation.offset
        on_track[occupation.place, track].append(
            (occupation, begins, activity.lower + slack(problem, activity, solution.times))
        )
        if track not in occupation.tracks:
            violations.append(Violation("track", f"{occupation.label} cannot use track {track}"))
    for queue in on_track.values():
        for (first, begins, lasts), (second, other_begins, other_lasts) in permutations(queue, 2):
            later = (other_begins - begins) % problem.period
            if first.runs_with(second):
                is_clear = later >= first.headway and later + other_lasts >= lasts + first.headway
            else:
                is_clear = later >= lasts + first.clearance
            if not is_clear:
                violations.append(Violation("track", f"{second.label} comes too soon after {first.label}"))
    return violations
