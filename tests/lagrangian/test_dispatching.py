from hypothesis import given, settings
from hypothesis import strategies as st

from cpmodels import Scenario, solve
from cpmodels.core.incumbent import Incumbent
from cpmodels.lagrangian.dispatching import DelayRelaxation
from cpmodels.rules.case import Case
from tests.helpers.railways import following, railways


def bound_and_optimum(scenario, objective):
    case = Case(scenario, objective, (), None)
    result = solve(case.problem, engine="cpsat", workers=1)
    if result.status != "optimal":
        return None
    incumbent = Incumbent(case.problem, 60)
    incumbent.offer(result.schedule)
    relaxation = DelayRelaxation(case.lowered, incumbent, incumbent.best)
    for _ in range(150 if relaxation._prices else 0):  # aimed too high, so that a false bound would show
        relaxation._prices.improve(2 * result.objective + 100 - relaxation._prices.least_loss)
    return relaxation.bound, result.objective


def test_the_price_of_a_headway():
    # T1 is a minute late, and T2 must keep 2 minutes behind it: 60 s each. Alone they cost 60 s in all.
    bound, best = bound_and_optimum(following().build(), "final-delay")
    assert 100 < bound <= best == 120


@settings(max_examples=settings.default.max_examples // 2)
@given(railways(), st.sampled_from(["final-delay", "stop-delay", "deviation"]))
def test_no_bound_exceeds_a_proven_optimum(tables, objective):
    found = bound_and_optimum(Scenario().with_rows(**tables), objective)
    assert found is None or found[0] <= found[1]
