"""A station with routes. Double tracks without a headway lead to it from West and North, ten minutes away."""

from cpmodels import ScenarioBuilder


def hub(tracks=2, **columns):
    builder = ScenarioBuilder().station("Hub", tracks=tracks, **columns)
    for neighbour in ("West", "North"):
        builder.station(neighbour).section(neighbour, "Hub", tracks=2, headway_s=0, clearance_s=60)
        for one, other in ((neighbour, "Hub"), ("Hub", neighbour)):
            builder.add("running_times", train_type="goods", from_=one, to=other, min_run_s=600)
    return builder


def route(builder, neighbour, track, elements=None, hold_s=90):
    return builder.add(
        "station_routes", station="Hub", neighbour=neighbour, track=track, elements=elements, hold_s=hold_s
    )


def crossing(**columns):
    """West reaches track 1, and North track 2. Both routes lock the crossing x for 90 s."""
    return route(route(hub(**columns), "West", 1, "w x"), "North", 2, "n x")
