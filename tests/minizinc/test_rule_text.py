"""A rule's MiniZinc form follows from its `post`."""

import pytest

from cpmodels import AtMost, Deadline, UnsupportedError, dispatch
from tests.helpers.environment import needs_minizinc
from tests.helpers.railways import EIGHT, passing, stopping
from tests.helpers.rules import Posted, nothing_lowered

pytestmark = needs_minizinc


def with_waits(post):
    """`post` is given the CP-SAT model, and the seconds by which T1 and T2 leave B late. Their sum is the objective."""

    def with_variables(model):
        waits = [model.cp.new_int_var(0, 99, "") for _ in model.trains]
        for wait, train in zip(waits, model.trains, strict=True):
            model.cp.add(wait == model.departure(train, "B") - (EIGHT + 660))
        post(model.cp, *waits)

    return Posted(with_variables)


def arithmetic(cp, one, two):
    # The product is at least 30, two is 8 to 11, and one is 4 modulo 5.
    cp.add_multiplication_equality(cp.new_int_var(30, 9999, ""), [one, two])
    cp.add_division_equality(2, two, 4)
    cp.add_modulo_equality(4, one, 5)


def look_ups(cp, one, two):
    # Only one = 2 and one = 3 pick a listed value, and 2 may go only with 40.
    cp.add_element(one, [50, 60, 40, 7, 1], two)
    cp.add_allowed_assignments([two], [(40,), (7,), (3,)])
    cp.add_forbidden_assignments([one, two], [(2, 7)])
    cp.add_all_different([one, two])


def logic(cp, one, two):
    # a is false, so just one of b and c holds, and c asks for less.
    a, b, c = (cp.new_bool_var("") for _ in range(3))
    cp.add_bool_xor([a, b, c])
    cp.add_exactly_one([b, c])
    cp.add_at_most_one([a, b])
    cp.add_bool_and([~a])
    cp.add_max_equality(cp.new_int_var(9, 99, ""), [one - 5, two - 20 * b])
    cp.add_bool_or([c, ~b])


def intervals(cp, one, two):
    # Their demands do not fit together, so the shorter goes first.
    own = [cp.new_fixed_size_interval_var(one, 25, ""), cp.new_fixed_size_interval_var(two, 15, "")]
    cp.add_cumulative(own, [2, 3], 4)
    cp.add_no_overlap([own[1], cp.new_fixed_size_interval_var(0, 2, "")])
    cp.add_no_overlap_2d(own, own)


def stock(cp, one, two):
    # T2 takes what T1 brings 12 s after it leaves.
    cp.add_reservoir_constraint([one + 12, two], [1, -1], 0, 1)
    cp.add_inverse([one], [cp.new_int_var(0, 0, "")])


@pytest.mark.parametrize(
    ("post", "objective"), [(arithmetic, 4 + 8), (look_ups, 3 + 7), (logic, 9), (intervals, 2 + 17), (stock, 12)]
)
def test_constraints_that_do_not_lower_are_printed(post, objective):
    for engine in ("minizinc", "cpsat"):
        plan = dispatch(stopping().build(), rules=[with_waits(post)], engine=engine, workers=1)
        assert (plan.status, plan.objective, list(plan.rules_beyond_search)) == ("optimal", objective, ["Posted"])


def test_stops_tracks_and_costs_are_printed():
    # T2 passes B a minute after T1 has come, and T1 leaves a minute later still, which misses its deadline by 70 s.
    def post(model):
        model.add_cost(500 * model.stops("T2", "B") + 20 * model.uses_track("T1", "B", 1))

    rules = [Posted(post), AtMost(1, at="B"), Deadline("T1", "C", "08:20:50", price=2)]
    expected = dispatch(passing().build(), rules=rules)
    with nothing_lowered():
        printed = dispatch(passing().build(), rules=rules, engine="minizinc")
    assert (printed.status, printed.objective, expected.objective) == ("optimal", 60 + 120 + 140, 320)


def test_what_cannot_be_printed_is_named():
    rule = with_waits(lambda cp, one, two: cp.add_automaton([one, two], 0, [0], [(0, 5, 0)]))
    with pytest.raises(UnsupportedError, match="Posted has no MiniZinc form, for its `automaton`"):
        dispatch(stopping().build(), rules=[rule], engine="minizinc")
