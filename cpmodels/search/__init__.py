"""Push insertion with annealing, compiled by numba."""
