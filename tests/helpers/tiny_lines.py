"""Timetabling problems so small that every path can be tried, and their optimum."""

from fractions import Fraction
from itertools import combinations, product

from hypothesis import strategies as st

from cpmodels import Scenario, ScenarioBuilder


@st.composite
def tiny_lines(draw, least=2):
    """A-B-C in seconds, with one block in each section and 1 s between trains."""
    run, tracks, extra = draw(st.integers(2, 3)), draw(st.integers(1, 2)), draw(st.integers(0, 1))
    requests = []
    for number in range(draw(st.integers(least, 3))):
        earliest, before, after = draw(st.integers(0, 6)), draw(st.integers(0, 2)), draw(st.integers(0, 2))
        origin, target = draw(st.sampled_from(["AC", "CA"]))
        requests.append(
            {
                "train": f"R{number}",
                "train_type": "any",
                "from": origin,
                "to": target,
                "value": draw(st.integers(1, 30)),
            }
            | {"earliest": earliest, "best": earliest + before, "latest": earliest + before + after}
            | {"max_wait_s": draw(st.integers(0, 3)), "cost_per_minute": draw(st.sampled_from([30, 120]))}
        )
    return run, tracks, extra, requests


def as_scenario(run, tracks, extra, requests) -> Scenario:
    builder = ScenarioBuilder().station("A").station("B", tracks, clearance_s=1).station("C")
    builder.section("A", "B", blocks=1, setup_s=1).section("B", "C", blocks=1, setup_s=1)
    builder.add("train_types", train_type="any", start_extra_s=extra)
    for one, other in ("AB", "BA", "BC", "CB"):
        builder.add("running_times", train_type="any", from_=one, to=other, min_run_s=run)
    return builder.build().with_rows(requests=requests)


def most_profit(run, tracks, extra, requests):
    """Tries every path of every train, second by second."""

    def paths(r):
        yield 0, set()
        near, far = ("AB", "BC")[:: 1 if r["from"] == "A" else -1]
        for leaves, *lost, track in product(range(r["earliest"], r["latest"] + 1), *[range(4)] * 3, range(tracks)):
            at_b = leaves + run + extra + lost[0]
            from_b = at_b + lost[1]
            ends = from_b + run + (extra if lost[1] else 0) + lost[2]
            if (wait := ends - leaves - 2 * run - extra) <= r["max_wait_s"]:
                side = r["latest"] if leaves > r["best"] else r["earliest"]
                share = 1 if leaves == r["best"] else Fraction(side - leaves, side - r["best"])
                occupations = (near, leaves, at_b), (track, at_b, from_b), (far, from_b, ends)
                held = {(place, second) for place, first, last in occupations for second in range(first, last + 1)}
                yield r["value"] * share - Fraction(r["cost_per_minute"], 60) * wait, held

    options = [[path for path in paths(request) if path[0] > 0 or not path[1]] for request in requests]
    return max(
        sum(profit for profit, _ in chosen)
        for chosen in product(*options)
        if all(one[1].isdisjoint(other[1]) for one, other in combinations(chosen, 2))
    )
