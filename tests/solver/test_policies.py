"""Which task a free worker takes, state by state."""

from collections import Counter

import pytest

from cpmodels.solver.policies import State, dispatching_policy, timetabling_policy

CPSAT = {"first solution", "neighbourhoods", "solo bounds", "proof"}
WARM = {"available": CPSAT | {"search"}, "workers": 2, "worker": 1, "elapsed": 10, "value": 1000}
WARM |= {"steps": Counter(search=9, proof=1), "spent": {"search": 6, "proof": 3, "neighbourhoods": 3}}
COLD = {"steps": Counter(), "spent": {}}

# Where weights decide, the comment gives each task's time spent over its weight; the least is owed most.
DISPATCHING = {
    "the first worker warms the search up": (COLD | {"worker": 0}, "search"),
    "the second waits for a first schedule": (COLD | {"value": None}, None),
    "and then bounds each train alone": (COLD, "solo bounds"),
    "but only once": (COLD | {"steps": Counter({"solo bounds": 1})}, None),
    "the first worker stays with the search": ({"worker": 0, "bound": 999}, "search"),
    "the search alone": ({"available": {"search"}}, "search"),
    "CP-SAT alone needs a first solution": (COLD | {"available": CPSAT, "value": None}, "first solution"),
    "which one worker looks for": (COLD | {"available": CPSAT, "value": None, "busy": {"first solution"}}, None),
    "the proof is tried once, however far off": ({"steps": Counter(search=9)}, "proof"),
    "far from a proof, a gaining search": ({"gained_at": {"search": 9}}, "search"),  # 6/3, 3/0.05
    "near a proof, with no gains": ({"bound": 700, "gained_at": {"search": 4}}, "proof"),  # 6/0.3, 3/3, 3/0.1
    "near a proof, with gains": ({"bound": 700, "gained_at": {"search": 9}}, "search"),  # 6/3, 3/0.5
    "stalled": ({"gained_at": {"search": 1}}, "proof"),  # 6/1, 3/1
    "stalled, with the proof taken": ({"gained_at": {"search": 1}, "busy": {"proof"}}, "search"),
    "neighbourhoods that gain": ({"gained_at": {"neighbourhoods": 9}}, "neighbourhoods"),  # 6/1, 3/0.05, 3/2
    "a largest cost": ({"minimax": True, "gained_at": {"search": 9}}, "proof"),
    "whose groups any worker takes": ({"available": CPSAT | {"search", "minimax"}, "worker": 0}, "minimax"),
}


@pytest.mark.parametrize("name", DISPATCHING)
def test_dispatching(name):
    changes, task = DISPATCHING[name]
    assert dispatching_policy(State(**WARM | changes)) == task


def test_neighbourhoods_stand_in_for_a_search_that_cannot_express_the_problem():
    state = State(**WARM | {"worker": 0, "gained_at": {"search": 9}})  # 6/3, 3/0.05, 3/2
    assert dispatching_policy(state, search_is_complete=False) == "neighbourhoods"


NO_SEARCH = {"available": CPSAT | {"ruin and recreate"}}
RUINED = {"spent": {"neighbourhoods": 3, "ruin and recreate": 1}}
TIMETABLING = {
    "the first worker stays with the search": (30, {"worker": 0}, "search"),
    "the relaxation gets its share": (30, {"available": {"search", "lagrangian"}}, "lagrangian"),  # 6.3/1, 0.3/0.15
    "CP-SAT waits until the search has settled": (30, {"spent": {"search": 14}}, "search"),
    "and then joins in": (30, {"spent": {"search": 16}}, "neighbourhoods"),  # 16.3/1, 0.3/0.3, 0.3/0.03
    "mandatory trains come first": (30, NO_SEARCH | {"value": None}, "first solution"),
    "few requests are proven": (5, NO_SEARCH, "proof"),  # 3.3/3, 3.3/1
    "more are not": (30, NO_SEARCH, "neighbourhoods"),
    "many are rebooked singly": (99, NO_SEARCH | RUINED, "ruin and recreate"),  # 3.3/1, 1.3/1
    "while that keeps up": (  # 3.3/1, 1.3/0.1
        99,
        NO_SEARCH | RUINED | {"gain_rate": {"neighbourhoods": 9, "ruin and recreate": 1}},
        "neighbourhoods",
    ),
}


@pytest.mark.parametrize("name", TIMETABLING)
def test_timetabling(name):
    requests, changes, task = TIMETABLING[name]
    assert timetabling_policy(State(**WARM | changes), requests) == task


def test_chained_trains_get_neighbourhoods():
    state = State(**WARM | {"gained_at": {"search": 9}})  # 6/3 for the search, 3/2 for neighbourhoods
    assert (dispatching_policy(state), dispatching_policy(state, chained=True)) == ("search", "neighbourhoods")
