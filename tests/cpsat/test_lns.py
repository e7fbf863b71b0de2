"""CP-SAT's large neighbourhood search."""

from ortools.sat.python import cp_model

from cpmodels.core.incumbent import Incumbent
from cpmodels.cpsat.engine import CpSatEngine
from tests.helpers.engines import until_first
from tests.helpers.problems import single_track_line


def test_neighbourhoods_have_a_complete_and_feasible_hint_and_improve():
    problem = single_track_line(25)
    incumbent = Incumbent(problem, 60)
    incumbent.offer(until_first(problem, engine="cpsat").schedule)
    neighbourhoods = CpSatEngine(incumbent, 0).neighbourhoods(0)
    for _ in range(8):
        model = neighbourhoods.model_around(incumbent.best)
        goal = model.level(0)
        open_variables = [n for n, variable in enumerate(model.cp.proto.variables) if len(set(variable.domain)) > 1]
        assert sorted(model.cp.proto.solution_hint.vars) == open_variables
        solver = cp_model.CpSolver()
        solver.parameters.catch_sigint_signal = False
        solver.parameters.fix_variables_to_their_hinted_value = True
        assert solver.solve(model.cp) == cp_model.OPTIMAL
        assert solver.value(goal) == model.known_value(0)
    start = incumbent.best
    while incumbent.best is start and not incumbent.finished:
        neighbourhoods.step(0.1)
    assert incumbent.best.values < start.values
