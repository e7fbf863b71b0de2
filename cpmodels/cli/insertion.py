"""`cpmodels insert`."""

import argparse
from functools import partial
from typing import Any

from cpmodels.cli.scenarios import hand_over, read_case, require_output, run_job
from cpmodels.cli.solving import solving_options, summary
from cpmodels.errors import InputError
from cpmodels.jobs.insertion.capacity import capacity
from cpmodels.jobs.insertion.job import compare_strategies, insert
from cpmodels.results.insertion import aims_table


def run_insert(arguments: argparse.Namespace) -> int:
    options: dict[str, Any] = {"strategy": arguments.strategy or "fix", "max_delay": arguments.max_delay}
    if arguments.how_many:
        question = dict(zip(("train_type", "origin", "target", "start", "end"), arguments.how_many, strict=True))
        return run_job(arguments, partial(capacity, **question, **options))
    return _compare(arguments) if arguments.compare else run_job(arguments, partial(insert, **options))


def _compare(arguments: argparse.Namespace) -> int:
    """The plan that is saved is that of the gentlest strategy that does as well as any."""
    if arguments.strategy:
        raise InputError("--compare tries every strategy, so takes no --strategy")
    require_output(arguments)
    case = read_case(arguments)
    with solving_options(arguments) as (options, seconds_before):
        plans = list(compare_strategies(max_delay=arguments.max_delay, **case, **options).values())
    valid = [plan for plan in plans if plan.timetable]
    best = min(valid, key=lambda p: (p.lost_value, p.largest_delay, p.total_delay, p.distance), default=plans[-1])
    lines = [*best._rule_lines(), *plans[-1]._conflict_lines(20), *aims_table(plans), ""]
    lines += [f"Requests, under {best.strategy}", *(f"  {outcome}" for outcome in best.outcomes)]
    each = [summary(plan, seconds_before) | plan._details() for plan in plans]
    return hand_over(
        arguments,
        case["scenario"],
        best,
        seconds_before,
        "\n".join(lines),
        strategies=each,
        seconds=each[-1]["seconds"],
    )
