"""Builds a scenario in Python. Each table has a method, whose keywords are that table's columns."""

from cpmodels.railway.builder.disruptions import DisruptionBuilder
from cpmodels.railway.builder.feeds import FeedBuilder
from cpmodels.railway.builder.lines import LineBuilder
from cpmodels.railway.builder.network import NetworkBuilder
from cpmodels.railway.builder.requests import RequestBuilder
from cpmodels.railway.builder.requirements import RequirementBuilder
from cpmodels.railway.builder.trains import TrainBuilder


class ScenarioBuilder(
    NetworkBuilder, TrainBuilder, RequirementBuilder, RequestBuilder, LineBuilder, DisruptionBuilder, FeedBuilder
):
    """Builds a scenario in Python, with a method for each table.

    Every method but `build` adds to a table and returns the builder, so calls can be chained. A keyword that is left
    out is a blank cell. A time is a clock time such as `"08:05"`, or seconds after the first midnight. A duration is
    given either in seconds, as `x_s`, or in minutes, as `x_min`.

    A bad cell raises an `InputError` at once, and leaves the builder as it was. The names of stations and trains are
    checked by `build`, so rows may be added in any order.

    Example:
        ```python
        builder = ScenarioBuilder().station("A").station("B").section("A", "B", headway_min=3)
        scenario = builder.train("IC1", ("A", "08:00"), ("B", "08:10")).delay("IC1", "A", delay_min=5).build()
        ```
    """
