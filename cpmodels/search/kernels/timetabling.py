"""The compiled moves of timetabling, which also choose when trains leave, and whether they run."""

from cpmodels.search.kernels.compiling import entry, inlined, inner
from cpmodels.search.kernels.departures import hold_until, is_held, retime
from cpmodels.search.kernels.labels import Style
from cpmodels.search.kernels.memory import NEVER, SECOND, Memory
from cpmodels.search.kernels.moves import pick_rivals, pick_seed
from cpmodels.search.kernels.parameters import DEPARTURES, MOVES
from cpmodels.search.kernels.propagation import propagate
from cpmodels.search.kernels.reinsertion import remove_picked, run_train, runs
from cpmodels.search.kernels.state import below, between, charge, draw_cost_limit, draw_noise, end_move, undo, uniform


@inlined
def _draw_departure(s: Memory, train: int) -> int:
    """Mostly too early, for retiming then finds the departure that just makes the train's meetings."""
    entry_op, wished, draw = s.op_first[train], s.wished[train], uniform(s)
    window = s.latest[entry_op] - s.opens[train]
    if draw < DEPARTURES.earlier_share:
        return int(s.earliest[entry_op] - DEPARTURES.earlier_by * window * uniform(s) ** 3)
    if draw < 2 * DEPARTURES.earlier_share:
        return int(wished - DEPARTURES.earlier_by * window * uniform(s) ** 2)
    return int(wished + (s.opens[train] + window * uniform(s) - wished) * uniform(s))


@inner
def _insert(s: Memory, train: int, allowed: int) -> bool:
    """Run a train, or cancel it if that is cheaper. False if both would add more than `allowed`."""
    mark, before, price = s.trail_size[0], s.total[0], s.cancel_price[train]
    if mark > s.trail_room[0]:
        return False
    if is_held(s, train):
        hold_until(s, train, _draw_departure(s, train))
    max_push = 0 if uniform(s) < MOVES.no_push_share else below(s, DEPARTURES.longest_push_s) * SECOND
    style = Style(max_push, between(s, DEPARTURES.harm_weight), 0.0, draw_noise(s))
    most = min(allowed, price)
    budget = most + DEPARTURES.budget_share * s.train_value[train] + DEPARTURES.budget_units * s.unit[0]
    if run_train(s, train, budget, style, NEVER) and retime(s, train, mark, before + most):
        return True
    undo(s, mark)
    if price > allowed:
        return False
    charge(s, train, price)
    return True


@inner
def _reinsert(s: Memory, count: int, cost_limit: int) -> bool:
    owed = remove_picked(s, count)
    done = propagate(s, NEVER)
    for slot in range(count):
        owed -= s.solo_cost[s.picked[slot]]
        done = done and _insert(s, s.picked[slot], cost_limit - owed - s.total[0])
    return done


@entry
def anneal(s: Memory, moves: int, temperature: float) -> None:
    for _ in range(moves):
        cost_limit, seed = draw_cost_limit(s, temperature), pick_seed(s)
        if runs(s, seed) and uniform(s) < DEPARTURES.retiming_share:
            retime(s, seed, 0, cost_limit)
        elif not _reinsert(s, pick_rivals(s, seed), cost_limit):
            undo(s, 0)
        end_move(s)
