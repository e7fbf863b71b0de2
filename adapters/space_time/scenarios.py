"""A scenario as a network, and its paths as a timetable."""

from fractions import Fraction
from typing import Any

from cpmodels.core.problem import CancelCost
from cpmodels.core.schedule import Schedule, Start
from cpmodels.errors import InputError, UnsupportedError
from cpmodels.jobs.export import Job, export_case
from cpmodels.lowering.operation_graph import Meaning
from cpmodels.railway.timetable import Timetable
from cpmodels.rules.case import Case
from cpmodels.rules.timetabling_case import TimetablingCase
from cpmodels.schema.scenario import Scenario

from .expansion import Expansion, Resources, operation_begun
from .grid import Grid, beyond_network, lossless_step, may_swap, on_grid
from .network import Network, Train, over_limit
from .solving import Answer

_ROUND_STEPS = (2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


def from_scenario(
    scenario: Scenario, job: Job = "dispatch", *, time_step: int | None = None, **options: Any
) -> Network:
    """State a job on a scenario as a space-time network.

    Args:
        scenario: The railway and its trains.
        job: `dispatch`, `insert` or `timetable`.
        time_step: The seconds in a step; by default the longest step that loses nothing.
        **options: The job's `objective`, `strategy`, `max_delay` and `previous`.

    Returns:
        The network. Its `notes` say whether the time step loses anything.

    Raises:
        UnsupportedError: If the job needs what a network cannot express, such as a custom rule.
        InputError: If the scenario or an option is faulty, the network would be too large, or rounding to the time step
            leaves no timetable.
    """
    return from_case(export_case(scenario, job, **options), time_step)


def from_case(case: Case, time_step: int | None = None) -> Network:
    if time_step is not None and not (time_step >= 1 and time_step % 1 == 0):
        raise InputError(f"the time step must be a whole number of seconds, at least 1, not {time_step}")
    if beyond := beyond_network(case.problem):
        raise UnsupportedError(f"a space-time network cannot express {', '.join(beyond)}")
    lossless, swaps = lossless_step(case.problem), may_swap(case.problem)
    if swaps and time_step is None:
        raise UnsupportedError(
            "a space-time network cannot express that trains do not swap places within one instant; give the sections "
            f"a clearance (and blocks a setup time), or give a time step, such as {lossless}, to keep them apart"
        )
    step = int(time_step or lossless)
    grid, exact = on_grid(case, step, swaps), lossless % step == 0 and not swaps
    if grid.infeasible and not exact:
        advice = "give the sections a clearance" if swaps else f"a step of {lossless} s loses nothing"
        raise InputError(f"no timetable exists with times rounded to steps of {step} s; {advice}")
    expansions = _expansions(case, grid)
    if excess := _excess(expansions):
        advice = _advice(case, grid, swaps)
        raise InputError(f"at a time step of {step} s the network would have up to {excess}; {advice}")
    level, trains, names = grid.problem.levels[0], [], _train_names(case)
    for number, train in enumerate(grid.problem.trains):
        prices = [cost.price for cost in level.costs if isinstance(cost, CancelCost) and cost.train == number]
        cancel_cost = Fraction(level.combine(prices) if train.optional else 0, case.lowered.scale)
        trains.append(Train(names[number], expansions[number].arcs(), train.optional, cancel_cost))
    arcs = [arc for train in trains for arc in train.arcs]
    nodes = [arc.head for arc in arcs if arc.head]
    note = f"The time step is {step} s. Every answer is a valid timetable, but the optimum may be lost"
    note += ": trains are kept a step apart." if swaps else f"; a step of {lossless} s loses nothing."
    if exact:
        note = f"The time step is {step} s, which loses nothing."
    return Network(
        tuple(dict.fromkeys(node.place for node in nodes)),
        max((node.step for node in nodes), default=0),
        tuple(trains),
        {hold.resource: 1 for arc in arcs for hold in arc.holds},
        step,
        level.largest,
        case.ceiling if isinstance(case, TimetablingCase) else None,
        (note,) if case.lowered.exact else (note, "Costs are rounded down to millionths."),
    )


def to_timetable(
    network: Network, answer: Answer, scenario: Scenario, job: Job = "dispatch", **options: Any
) -> Timetable:
    """Turn the answer for a network from `from_scenario` into a timetable.

    Args:
        network: What `from_scenario` returned.
        answer: What `solve` returned for it.
        scenario: The scenario that the network was made from.
        job: The job that it was made for.
        **options: The options that it was made with, but for the time step.

    Returns:
        The timetable, which has passed the timetable checker.

    Raises:
        InputError: If the answer has no paths, or they do not fit this scenario and job.
    """
    if answer.paths is None:
        raise InputError(f"the answer is {answer.status}, and has no paths")
    case, starts = export_case(scenario, job, **options), []
    if [train.name for train in network.trains] != _train_names(case):
        raise InputError("the network's trains are not those of this scenario and job")
    for number, train in enumerate(network.trains):
        for node in (train.arcs[arc].head for arc in answer.paths[train.name] or ()):
            if node and (operation := operation_begun(node)) is not None:
                if operation >= len(case.problem.trains[number].operations):
                    raise InputError(f"train {train.name}: the place {node.place!r} is not from this scenario and job")
                starts.append(Start(node.step * network.time_step, number, operation))
    timetable = case.lowered.lift(Schedule(tuple(starts)))
    if conflicts := case.judge(timetable).conflicts:
        raise InputError(f"the paths do not fit this scenario: {conflict}" for conflict in conflicts)
    return timetable


def _train_names(case: Case) -> list[str]:
    real = len(case.lowered.trains)
    return [train.name if n < real else f"{train.name} #{n}" for n, train in enumerate(case.problem.trains)]


def _label(meaning: Meaning | None) -> str:
    if meaning is None:
        return "onward"
    if meaning.leg:
        return f"from {meaning.visit.station} to {meaning.leg.target.station}, track {meaning.track}"
    return f"at {meaning.visit.station}" + (f", track {meaning.track}" if meaning.track else "")


def _expansions(case: Case, grid: Grid) -> list[Expansion]:
    labels = [[*map(_label, train.meanings)] for train in case.lowered.trains.values()]
    labels += [["closed", "open"]] * (len(grid.problem.trains) - len(labels))
    resources = Resources(grid)
    return [Expansion(grid, resources, number, own, case.lowered.scale) for number, own in enumerate(labels)]


def _excess(expansions: list[Expansion]) -> str | None:
    sizes = [expansion.size() for expansion in expansions]
    return over_limit(sum(arcs for arcs, _ in sizes), sum(held for _, held in sizes))


def _advice(case: Case, grid: Grid, swaps: bool) -> str:
    for step in _ROUND_STEPS:
        # The present windows rule out most steps, without a solve for each.
        if step > grid.step and not _excess(_expansions(case, grid._replace(step=step))):
            coarser = on_grid(case, step, swaps)
            if not (coarser.infeasible or _excess(_expansions(case, coarser))):
                return f"a time step of {step} s would fit"
    return "no round time step up to an hour both fits and leaves a timetable, so export fewer trains"
