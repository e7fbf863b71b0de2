import pickle

import pytest

from cpmodels import Changes, InputError, Lateness, LatestFinish, Objective, RuleCost, Waiting, check_timetable, insert
from tests.helpers.railways import opposing


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Lateness(at="stop"), "Lateness: at: unknown word 'stop' (did you mean 'stops'?)"),
        (lambda: Lateness(weight=-1), "Lateness: weight: -1 does not lie from 0 to 1,000,000"),
        (lambda: Lateness(weight=float("nan")), "weight: nan is not a number"),
        (lambda: Lateness(weight=None), "weight: None is not a number"),
        (lambda: Lateness(slopes={0: 2, 60: 1}), "the price of a second may only rise"),
        (lambda: Lateness(steps={60: 1, "1 min": 2}), "one duration stands twice"),
        (lambda: Lateness(steps={-1: 1}), "steps: -1 is not whole seconds"),
        (lambda: Lateness(steps=300), "steps: 300 does not map seconds late to prices"),
        (lambda: Lateness(event="departure"), "no train departs from its end"),
        (lambda: LatestFinish(after="late"), "LatestFinish: after: 'late' is not a time"),
        (lambda: Changes(of=["platforms"]), "choose from tracks, routes, orders, stops"),
        (lambda: Changes(of=[]), "of: the list is empty"),
        (lambda: Objective(), "from 1 to 8 levels, not 0"),
        (lambda: Objective(Lateness(), []), "level 2 has no terms"),
        (lambda: Objective("final-delay"), "level 1: 'final-delay' is not a term"),
        (lambda: Objective([LatestFinish(), Waiting()]), "level 1 adds a largest value to a sum"),
        (lambda: Objective(RuleCost("A"), RuleCost("A")), "the cost of the rule A stands twice"),
        (lambda: Objective(Lateness(steps=dict.fromkeys(range(100), 1))), "has 101 terms, slopes and steps"),
    ],
)
def test_faults_are_raised_at_the_call(make, message):
    with pytest.raises(InputError) as error:
        make()
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("final", "unknown objective 'final' (did you mean 'final-delay'?)"),
        (Lateness(), "write Objective(Lateness())"),
        (["final-delay"], "a name or an Objective, not a list"),
        (Objective(Lateness(trains="T11")), "Lateness: unknown train 'T11' (did you mean 'T1'?)"),
        (Objective(Lateness(stations="Z")), "unknown station 'Z'"),
        (Objective(Waiting(train_types="goods")), "Waiting: unknown train type 'goods'"),
        (Objective(RuleCost("Toll")), "unknown rule 'Toll'"),
    ],
)
def test_a_job_refuses_what_it_cannot_minimise(objective, message):
    with pytest.raises(InputError) as error:
        check_timetable(opposing().build(), objective=objective)
    assert message in str(error.value)


def test_insertion_has_aims_of_its_own():
    with pytest.raises(InputError, match=r"not as Objective\(Waiting\(\)\)"):
        insert(opposing().build(), objective=Objective(Waiting()))


def test_an_objective_is_a_value():
    objective = Objective(Lateness(steps={"5 min": "2"}, trains=["B", "A"]), [Waiting(), Changes(weight=60.0)])
    assert repr(objective) == "Objective(Lateness(trains=('A', 'B'), steps={300: 2}), [Waiting(), Changes(weight=60)])"
    assert {objective} == {eval(repr(objective)), pickle.loads(pickle.dumps(objective))}
    assert objective != Objective(Lateness(steps={300: 3}, trains=["A", "B"]), objective.levels[1])
