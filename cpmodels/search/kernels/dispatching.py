"""The compiled functions that Python calls. Each returns soon, so that Python keeps the clock."""

from cpmodels.search.kernels.compiling import entry, inlined, inner
from cpmodels.search.kernels.departures import retime
from cpmodels.search.kernels.holds import draw_lead, has_hold, hold_ahead, hold_for, pay_earliness, raise_holds
from cpmodels.search.kernels.labels import Style
from cpmodels.search.kernels.memory import NEVER, SECOND, Memory
from cpmodels.search.kernels.moves import pick_around, pick_jam, pick_rivals, pick_seed
from cpmodels.search.kernels.parameters import HOLDS, MOVES
from cpmodels.search.kernels.propagation import defer, propagate, touch
from cpmodels.search.kernels.reinsertion import insert_train, join_queues, remove_picked, remove_train, runs, set_route
from cpmodels.search.kernels.state import below, between, charge, draw_cost_limit, draw_noise, end_move, undo, uniform


@inlined
def _random_style(s: Memory, train: int) -> Style:
    max_push = 0 if uniform(s) < MOVES.no_push_share else below(s, s.longest_push[0] * (1 + below(s, 2))) * SECOND
    if s.enters_at[train] < 0 and uniform(s) < MOVES.free_push_share:
        max_push = NEVER
    harm_weight = between(s, MOVES.harm_weight)
    push_weight = 0.0 if uniform(s) < MOVES.unweighted_share else uniform(s) * MOVES.push_weight
    return Style(max_push, harm_weight, push_weight, draw_noise(s))


@inner
def _reinsert(s: Memory, count: int, cost_limit: int) -> bool:
    owed = remove_picked(s, count)
    # While the others keep their times, the trains' old gaps stay open, and most of their meetings stay as they are.
    deferred = defer(s) if uniform(s) < MOVES.deferring_share else 0
    if not propagate(s, NEVER):
        return False
    # What they will gain by moving up is not in the total yet.
    leeway = int(uniform(s) * (cost_limit - owed - s.total[0])) if deferred else 0
    for slot in range(count):
        train = s.picked[slot]
        owed -= s.solo_cost[train]
        style = _random_style(s, train)
        allowance = (MOVES.budget_units + style.noise * MOVES.budget_per_noise) * s.unit[0]
        budget = (cost_limit + leeway - owed - s.total[0]) * MOVES.budget_factor + allowance
        if not insert_train(s, train, budget, style, cost_limit + leeway - owed):
            return False
    for slot in range(deferred):
        touch(s, s.deferred[slot])
    return propagate(s, NEVER)


@inner
def _reinsert_with_holds(s: Memory, count: int, cost_limit: int) -> bool:
    """Retiming is dear, so only some moves try other holds and then have it find the best."""
    retiming = uniform(s) < HOLDS.retiming_share
    for slot in range(count):
        lead = draw_lead(s, s.picked[slot]) if retiming else 0
        hold_ahead(s, s.picked[slot], lead, not retiming and uniform(s) < HOLDS.keeping_share)
    if not _reinsert(s, count, cost_limit):
        return False
    for slot in range(count):
        pay_earliness(s, s.picked[slot])
    raise_holds(s, 0)
    if retiming:
        retime(s, s.picked[0], 0, cost_limit)
    return True


@entry
def anneal(s: Memory, moves: int, temperature: float) -> None:
    """Try some moves. The threshold is drawn before each, so that it prunes labels and propagation."""
    for _ in range(moves):
        s.moves[0] += 1
        jam_every = MOVES.moves_per_jam if s.moves[0] > MOVES.moves_per_jam else MOVES.early_moves_per_jam
        count = pick_jam(s) if s.moves[0] % jam_every == 0 else pick_rivals(s, pick_seed(s))
        cost_limit = draw_cost_limit(s, temperature)
        done = _reinsert_with_holds(s, count, cost_limit) if s.has_holds[0] else _reinsert(s, count, cost_limit)
        if not done or s.total[0] > cost_limit:
            undo(s, 0)
        end_move(s)


@entry
def place(s: Memory, train: int, max_push: int, noise: float, lead: int) -> bool:
    """Add a train at whatever cost. It starts from holds that are `lead` ticks before those that it has alone."""
    if s.has_holds[0]:
        hold_ahead(s, train, lead, False)
    harm_weight, push_weight = MOVES.first_weights
    placed = insert_train(s, train, float(NEVER), Style(max_push, harm_weight, push_weight, noise), NEVER)
    if not placed:
        undo(s, 0)
    elif s.has_holds[0]:
        pay_earliness(s, train)
        raise_holds(s, 0)
        retime(s, train, 0, NEVER)
    s.trail_size[0] = 0
    return placed


@entry
def adopt(s: Memory) -> bool:
    """Fill an empty schedule with the routes, orders and holds of `best_start`. False if they allow no times."""
    for train in range(s.train_count[0]):
        length = 0
        for op in range(s.op_first[train + 1] - 1, s.op_first[train] - 1, -1):
            if s.best_start[op] >= 0:
                s.path[length] = op
                length += 1
                if has_hold(s, op):
                    s.earliest[op] = max(s.earliest[op], hold_for(s, op, s.best_start[op]))
        set_route(s, length)
        for step in range(length - 1, -1, -1):
            join_queues(s, s.path[step], s.best_start[s.path[step]])
            touch(s, s.path[step])
        if not runs(s, train):
            charge(s, train, s.cancel_price[train])
        s.trail_size[0] = 0
    valid = propagate(s, NEVER)
    for train in range(s.train_count[0] if s.has_holds[0] else 0):
        s.trail_size[0] = 0
        pay_earliness(s, train)
    s.trail_size[0] = 0
    return valid


@entry
def withdraw(s: Memory, train: int) -> None:
    """Take out the only train."""
    remove_train(s, train)
    propagate(s, NEVER)
    s.trail_size[0] = 0


@entry
def gather(s: Memory, train: int, size: int) -> int:
    """Fill `picked` with a train and up to `size - 1` around it. Returns how many there are."""
    return pick_around(s, train, size, MOVES.tries_per_member)
