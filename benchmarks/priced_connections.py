"""Dispatches synthetic days on which connections have a price, and prints a Markdown table.

The runs have a work limit, so they do not depend on the machine's load.
"""

import argparse
import random
from itertools import pairwise, product

from connections import hub
from measuring import print_header, print_row

from cpmodels import Scenario, ScenarioBuilder, dispatch


def dear_hub(seed: int) -> Scenario:
    """The hub of connections.py, where a connection is worth 2.5 to 12.5 minutes."""
    scenario = hub(seed, True)
    rows = [row.model_dump() | {"value": 150 * row.value} for row in scenario.connections]
    return scenario.without("connections").with_rows(connections=rows)


def stopping_line(seed: int) -> Scenario:
    """60 stopping trains in 20 hours on a single track. Half of those that call soon after another wait for it."""
    choose, names, builder, calls = random.Random(seed), [f"S{number}" for number in range(9)], ScenarioBuilder(), []
    for name in names:
        builder.station(name, 3)
    for one, other in pairwise(names):
        builder.section(one, other, headway_min=4, clearance_min=1)
    for number in range(60):
        way, start = names[:: 1 if number % 2 else -1], 60 * choose.randrange(1200)
        stops = [(station, start + 720 * step - 60, start + 720 * step) for step, station in enumerate(way)]
        builder.train(f"T{number}", (way[0], start), *stops[1:-1], stops[-1][:2])
        calls += [(f"T{number}", *stop) for stop in stops[1:-1]]
    for (feeder, station, arrival, _), (train, place, _, departure) in product(calls, calls):
        if station == place and feeder != train and 120 <= departure - arrival <= 600 and choose.random() < 0.5:
            pair = {"from_train": feeder, "to_train": train, "station": station}
            builder.add("connections", **pair, min_transfer_s=120, value=choose.choice((300, 900, 2400)))
    return builder.build()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", nargs="*", default=["auto", "search", "cpsat"])
    parser.add_argument("--work-limit", type=float, default=4)
    arguments = parser.parse_args()
    print_header(columns := ["scenario", "connections", *arguments.engines])
    for build, seed in product((dear_hub, stopping_line), (0, 1)):
        scenario, limit = build(seed), arguments.work_limit
        values = {
            engine: dispatch(scenario, 600, work_limit=limit, engine=engine).objective for engine in arguments.engines
        }
        print_row(columns, values | {"scenario": f"{build.__name__} {seed}", "connections": len(scenario.connections)})


if __name__ == "__main__":
    main()
