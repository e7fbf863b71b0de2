"""Units, cancelling, turning short and station routes, against brute force and against the plan's own rows."""

import math
from collections import defaultdict
from itertools import combinations, pairwise

from hypothesis import given

from cpmodels import Scenario, dispatch
from tests.helpers.unit_days import TRACK_CLEARANCE, Day, unit_days


@given(unit_days())
def test_the_optimum_is_that_of_brute_force(tables):
    best, heard = Day(tables).optimum(), []
    plan = dispatch(Scenario().with_rows(**tables), workers=1, on_progress=heard.append)
    assert (plan.status, plan.objective) == (("infeasible", None) if best == math.inf else ("optimal", best))
    assert all((now.bound or 0) <= best <= (now.objective or best) for now in (*heard, *plan.history))


def seconds(text):
    return sum(int(number) * unit for number, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


def parts_of(rows):
    parts = []
    for row in rows:
        if row["arrival"] is None:
            parts.append([])
        parts[-1].append(row)
    return parts


@given(unit_days())
def test_every_unit_can_be_followed_through_the_day(tables):
    day, workings, stays = Day(tables), defaultdict(list), []
    for part in parts_of(dispatch(Scenario().with_rows(**tables), workers=1).rows()):
        (unit,) = {row.get("unit", row["train"]) for row in part}
        workings[unit].append(part)
        stays += [(row, seconds(row["arrival"]), seconds(row["departure"])) for row in part[1:-1]]
    for unit, parts in workings.items():
        parts.sort(key=lambda part: seconds(part[0]["departure"]))
        # The day begins with one unit for each train that no turnaround feeds, at that train's first station.
        assert unit not in day.before
        assert parts[0][0]["station"] == day.calls[unit][0]["station"]
        assert day.trains[parts[0][0]["train"]]["unit_type"] == day.trains[unit]["unit_type"]
        for part, following in pairwise([*parts, None]):
            end, train = part[-1], part[-1]["train"]
            arrives, is_whole = seconds(end["arrival"]), end["station"] == day.calls[train][-1]["station"]
            planned = day.after.get(train) if is_whole else None
            stands = not (planned and planned["stabled"])
            if following is None:
                if stands and (planned or not is_whole) and not day.stations[end["station"]]["sidings"]:
                    stays.append((end, arrives, math.inf))
                continue
            start, leaves = following[0], seconds(following[0]["departure"])
            assert start["station"] == end["station"]
            if planned and planned["to_train"] == start["train"]:
                assert leaves >= arrives + planned["min_turn_s"]
            else:
                assert leaves >= arrives + (day.stations[end["station"]]["turn_s"] or 1)
                assert day.trains[train]["unit_type"] == day.trains[start["train"]]["unit_type"]
            if stands:
                assert start["track"] == end["track"]
                stays.append((end, arrives, leaves))
    stays = [(row["station"], row["track"], *times) for row, *times in stays if day.stations[row["station"]]["tracks"]]
    assert all(track for _, track, _, _ in stays)
    for one, other in combinations(sorted(stays), 2):
        assert one[:2] != other[:2] or one[3] + TRACK_CLEARANCE <= other[2]
