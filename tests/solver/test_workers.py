import sys

from cpmodels.core.clock import Clock
from cpmodels.solver.workers import run_workers


def test_the_interpreter_switches_quickly_only_while_workers_run():
    before, seen, outer, inner = sys.getswitchinterval(), [], Clock(60), Clock(60)

    def step(_):
        run_workers(inner, 1, lambda _: inner.halt())
        seen.append(sys.getswitchinterval())
        outer.halt()

    run_workers(outer, 1, step)
    assert seen[0] < before == sys.getswitchinterval()
