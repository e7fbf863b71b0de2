"""Shrinking an infeasible set."""

from hypothesis import given
from hypothesis import strategies as st

from cpmodels.solver.deletion_filter import deletion_filter


@given(st.lists(st.sets(st.integers(0, 19)), min_size=1, max_size=4))
def test_what_is_left_is_infeasible_and_has_nothing_to_spare(culprits):
    def infeasible(items):
        return any(culprit <= set(items) for culprit in culprits)

    left = deletion_filter(list(range(20)), infeasible)
    assert infeasible(left)
    assert not any(infeasible(set(left) - {item}) for item in left)
