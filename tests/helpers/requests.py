"""Requests for new trains, by hand and at random."""

from itertools import pairwise

from hypothesis import strategies as st

from cpmodels import Scenario, dispatch
from tests.helpers.railways import EIGHT, railways


def typed(builder, stations="AB", seconds=600):
    for pair in pairwise(stations):
        for one, other in (pair, pair[::-1]):
            builder.add("running_times", train_type="goods", from_=one, to=other, min_run_s=seconds)
    return builder


@st.composite
def days(draw, most=2):
    """A random railway with a plan in force that has no conflict, if there is any, and some requests."""
    tables = draw(railways())
    day = Scenario().with_rows(**tables)
    requests = []
    for number in range(draw(st.integers(1, most))):
        origin, target = draw(st.sampled_from(["AD", "DA", "BC", "XA", "CA"]))
        earliest, width = EIGHT + 60 * draw(st.integers(0, 20)), draw(st.sampled_from([0, 120, 1200]))
        best = draw(st.none() | st.integers(earliest, earliest + width))
        requests.append(
            {"train": f"N{number}", "train_type": "goods", "from": origin, "to": target}
            | {"earliest": earliest, "latest": earliest + width, "best": best}
            | {
                "event": draw(st.sampled_from(["departure", "arrival"])),
                "max_wait_s": draw(st.sampled_from([0, 300, None])),
            }
            | {"value": draw(st.sampled_from([None, None, 5]))}
        )
    return day, requests, dispatch(day).timetable


def ask(builder, name, way="AB", best=EIGHT, **columns):
    """Worth 600 at its best time, and 1 less for each second off it. A second of waiting costs 2."""
    wish = {"earliest": best - 600, "best": best, "latest": best + 600, "value": 600, "max_wait_s": 300}
    return builder.request(name, "goods", way[0], way[-1], **wish | columns)
