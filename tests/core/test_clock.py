from types import SimpleNamespace

from cpmodels.core import clock


def test_a_pause_in_one_part_of_a_job_is_a_pause_in_all(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: now[0]))
    job = clock.Clock(10)
    now[0] += 1
    compiling, other = clock.Clock(2, within=job), clock.Clock(9, within=job)
    with compiling.off_the_clock():
        now[0] += 30
        assert not other.finished
    now[0] += 1
    assert (job.elapsed, compiling.elapsed, other.elapsed) == (2, 1, 1)
