"""The compiled functions that Python calls. Each returns soon, so that Python keeps the clock."""

from cpmodels.search.kernels.compiling import entry, inlined, inner
from cpmodels.search.kernels.labels import Style
from cpmodels.search.kernels.memory import NEVER, SECOND, Memory
from cpmodels.search.kernels.moves import pick_around, pick_jam, pick_rivals, pick_seed
from cpmodels.search.kernels.parameters import MOVES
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
    return propagate(s, NEVER) and bool(s.total[0] <= cost_limit)


@entry
def anneal(s: Memory, moves: int, temperature: float) -> None:
    """Try some moves. The threshold is drawn before each, so that it prunes labels and propagation."""
    for _ in range(moves):
        s.moves[0] += 1
        jam_every = MOVES.moves_per_jam if s.moves[0] > MOVES.moves_per_jam else MOVES.early_moves_per_jam
        count = pick_jam(s) if s.moves[0] % jam_every == 0 else pick_rivals(s, pick_seed(s))
        if not _reinsert(s, count, draw_cost_limit(s, temperature)):
            undo(s, 0)
        end_move(s)


@entry
def place(s: Memory, train: int, max_push: int, noise: float) -> bool:
    """Add a train at whatever cost."""
    harm_weight, push_weight = MOVES.first_weights
    placed = insert_train(s, train, float(NEVER), Style(max_push, harm_weight, push_weight, noise), NEVER)
    s.trail_size[0] = 0
    return placed


@entry
def adopt(s: Memory) -> bool:
    """Fill an empty schedule with the routes and orders of `best_start`. False if they allow no times."""
    for train in range(s.train_count[0]):
        length = 0
        for op in range(s.op_first[train + 1] - 1, s.op_first[train] - 1, -1):
            if s.best_start[op] >= 0:
                s.path[length] = op
                length += 1
        set_route(s, length)
        for step in range(length - 1, -1, -1):
            join_queues(s, s.path[step], s.best_start[s.path[step]])
            touch(s, s.path[step])
        if not runs(s, train):
            charge(s, train, s.cancel_price[train])
        s.trail_size[0] = 0
    valid = propagate(s, NEVER)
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
