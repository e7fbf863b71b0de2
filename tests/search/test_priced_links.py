import pytest

from cpmodels import Event, Level, Link, LinkCost, Problem, TimeCost, solve
from cpmodels.rules.case import Case
from cpmodels.search.priced_links import PricedLinks
from tests.helpers.problems import chain, finish
from tests.helpers.railways import following


@pytest.mark.parametrize(("price", "cost"), [(30, 30), (500, 70)])
def test_the_search_alone_keeps_a_link_only_if_that_is_cheaper(price, cost):
    # The feeder ends at 100. To wait for it, the other train starts at 100 instead of 30, and ends 70 s late.
    trains = (chain(("a", 100)), chain(("b", 50), earliest=30))
    costs = TimeCost(finish(trains, 1), 80, 1), LinkCost(Link(finish(trains, 0), Event(1, (1,))), price)
    assert solve(Problem(trains, (Level(costs),)), 60, engine="search", work_limit=0.3).objective == cost


def test_the_orders_that_tie_breaks_price_do_not_bind_the_search():
    problem = Case(following().build(), "final-delay", (), None).problem
    assert any(isinstance(cost, LinkCost) for cost in problem.costs())
    assert PricedLinks(problem).links == ()
