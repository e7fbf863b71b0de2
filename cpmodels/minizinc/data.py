"""A problem as data for the models, and `cpmodels export minizinc`."""

from collections.abc import Sequence
from pathlib import Path

from cpmodels.core.objective import greatest_amount
from cpmodels.core.problem import CancelCost, Cost, Link, LinkCost, Problem, TimeCost
from cpmodels.core.validation import MAX_COST, validate
from cpmodels.cpsat.scope import ProblemIndex
from cpmodels.errors import UnsupportedError
from cpmodels.files.text import FilePath, write_text
from cpmodels.lowering.lowered import Lowered
from cpmodels.minizinc import MODELS, models_folder
from cpmodels.minizinc.dzn import assignments, require_dzn, table
from cpmodels.minizinc.layout import NONE, Layout
from cpmodels.minizinc.rule_text import RuleText
from cpmodels.minizinc.solvers import MOST_IN_32_BITS, MOST_IN_CHUFFED, how_to_solve
from cpmodels.rules.binding import BoundRule, own_minizinc, users_code
from cpmodels.rules.case import Case
from cpmodels.schema.cells import KINDS

FORMAT_VERSION = 1


def export(case: Case, path: FilePath) -> list[str]:
    """Write the case's first aim as a .dzn file, and its rules beside it."""
    require_dzn(path)
    problem, lowered, job = case.problem, case.lowered, case.purpose
    validate(problem)
    index = ProblemIndex(problem, open_ended=True)
    layout = Layout(problem, {train: index.windows(train) for train in range(len(problem.trains))})
    rules = rule_texts(layout)
    dearest = _most_for_the_best_plan(problem, index.horizon)
    most = MOST_IN_32_BITS if largest_input(problem, 1) <= MOST_IN_32_BITS else MAX_COST
    if not rules and max(dearest, largest_input(problem, 1)) <= MOST_IN_CHUFFED:
        most = MOST_IN_CHUFFED
    preset = case.objective if isinstance(case.objective, str) else "objective"
    name: str = {"dispatch": preset, "timetable": "profit"}.get(job, "lost value")
    name = "largest delay" if job == "insert" and problem.levels[0].largest else name
    peak = float(case.in_units(0) or 0)
    files = [models_folder() / MODELS[job], Path(path)]
    if rules:
        files.append(Path(f"{Path(path).with_suffix('')}.rules.mzn"))
        write_text(files[-1], "\n".join(rules.values()))
    write_text(path, data_text(layout, job, [most], most, lowered, name, peak))
    notes = [how_to_solve(files, min(most, max(dearest, index.horizon)))]
    if job == "timetable":
        notes.append(f"The profit is {peak:.12g} - _objective / {lowered.scale}.")
    elif lowered.scale != 1:
        notes.append(f"Some weights are not whole, so the objective is _objective / {lowered.scale}.")
    if most > MOST_IN_32_BITS:
        notes.append("The prices are too large for solvers with 32-bit integers, such as Gecode and Chuffed.")
    elif dearest > MOST_IN_CHUFFED:
        notes.append(f"For Chuffed, set most_cost to {MOST_IN_CHUFFED} in the file, which rules out any dearer plan.")
    return notes


def _most_for_the_best_plan(problem: Problem, horizon: int) -> int:
    """No plan without the optional trains costs more. Unless a rule says otherwise, they can all be left out."""

    def is_avoidable(cost: Cost) -> bool:
        return isinstance(cost, TimeCost) and problem.trains[cost.event.train].optional and not problem.customs

    return sum(greatest_amount(cost, horizon) for cost in problem.levels[0].costs if not is_avoidable(cost))


def largest_input(problem: Problem, levels: int) -> int:
    """Of the times, and of all prices together on each of the first levels."""
    prices = (
        sum(c.step + c.slope + c.early_slope if isinstance(c, TimeCost) else c.price for c in level.costs)
        for level in problem.levels[:levels]
    )
    return max(ProblemIndex(problem, open_ended=True).horizon, *prices)


def rule_texts(layout: Layout) -> dict[str, str]:
    """The MiniZinc form of each rule, and then of their costs, by the words that an error would use."""
    texts, costs = {}, []
    for number, custom in enumerate(layout.problem.customs, 1):
        if not isinstance(custom, BoundRule):
            raise UnsupportedError(f"the rule {custom.name} has no MiniZinc form; use auto or cpsat")
        if custom.level:
            raise UnsupportedError(f"MiniZinc takes the cost of the rule {custom.name} only on the first level")
        scenario = custom.lowered.situation.railway.scenario
        if (text := own_minizinc(custom.rule, scenario)) is None:
            printed = RuleText(custom.posted.recording, custom.lowered, layout.moment, f"rule{number}")
            text = printed.items()
            costs.append(printed.cost)
        else:
            with users_code(f"rule {custom.name}"):
                text += "\n"
                costs.append(f"({custom.rule.minizinc_cost(scenario)})")
        label = f"rule {custom.name}"
        texts[f"{label} (number {number})" if label in texts else label] = text
    return texts | ({"the rules' costs": f"constraint extra_cost = {' + '.join(costs)};\n"} if costs else {})


def data_text(
    layout: Layout,
    job: str,
    limits: Sequence[int],
    most_cost: int,
    lowered: Lowered | None,
    objective_name: str = "cost",
    peak_profit: float = 0.0,
) -> str:
    """There is an aim for each of `limits`, and the last is minimised. `lowered` gives the names."""
    head = f"% For {MODELS[job]}. Written by `cpmodels export minizinc`; the models' includes explain each array.\n"
    head += assignments(
        format_version=FORMAT_VERSION,
        job=job,
        objective_name=objective_name,
        peak_profit=peak_profit,
        scale=lowered.scale if lowered else 1,
        most_cost=most_cost,
    )
    calls, costs = _calls(layout, lowered), _links_and_costs(layout, limits)
    return (head + calls + layout.text() + costs).rstrip() + "\n"


def _calls(layout: Layout, lowered: Lowered | None) -> str:
    calls, tracks = [], dict.fromkeys(layout.ops, "")
    for train in lowered.trains.values() if lowered else ():
        planned = train.trip.planned
        for visit in train.trip.visits:
            same = [other for other in planned if other.station == visit.station]
            events = [train.event(visit, kind) for kind in KINDS]
            moments = [layout.moment(event) if event.operations else NONE for event in events]
            if any(moments):
                calls.append((train.number + 1, visit.station, same.index(visit) + 1 if visit in same else 0, *moments))
        for op, meaning in enumerate(train.meanings):
            if meaning and meaning.track and (number := layout.numbers.get((train.number, op))):
                tracks[number] = meaning.track
    return table("call", "train station visit arrival departure", calls) + assignments(op_track=list(tracks.values()))


def _links_and_costs(layout: Layout, limits: Sequence[int]) -> str:
    problem, moment = layout.problem, layout.moment
    levels = problem.levels[: len(limits)]
    links: dict[Link, int] = {}

    def link(item: Link) -> int:
        return links.setdefault(item, len(links) + 1)

    costs = [(n, cost) for n, level in enumerate(levels) for cost in level.costs]
    costs.sort(key=lambda item: (CancelCost, LinkCost, TimeCost).index(type(item[1])))
    timed = [
        (moment(c.event), moment(c.since) if c.since else NONE, c.threshold, c.step, c.slope, c.early_slope)
        for _, c in costs
        if isinstance(c, TimeCost)
    ]
    aims = [
        ({amount for amount, (own, _) in enumerate(costs, 1) if own == n}, level.largest, limits[n])
        for n, level in enumerate(levels)
    ]
    return (
        assignments(hard_links=set(map(link, problem.links)))
        + table("choice", "first second", [(link(choice.first), link(choice.second)) for choice in problem.choices])
        + table("broken", "link price", [(link(c.link), c.price) for _, c in costs if isinstance(c, LinkCost)])
        + table("link", "before after lag", [(moment(item.before), moment(item.after), item.lag) for item in links])
        + table("echo", "before after lag", [(moment(e.before), moment(e.after), e.lag) for e in problem.echoes])
        + table("cancel", "train price", [(c.train + 1, c.price) for _, c in costs if isinstance(c, CancelCost)])
        + table("timed", "moment since due step slope early_slope", timed)
        + table("aim", "amounts is_largest limit", aims)
    )
