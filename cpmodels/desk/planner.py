"""The one thread that re-plans: the day first, then its what-ifs."""

import logging
import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from itertools import count
from typing import Self

from cpmodels.core.clock import Clock, Halted
from cpmodels.desk.desk import Desk, Planned, Track, WhatIf
from cpmodels.desk.journal import JournalError
from cpmodels.desk.notices import caught_warnings
from cpmodels.desk.parameters import DESK
from cpmodels.desk.views import view_document
from cpmodels.errors import InputError
from cpmodels.live.instructions import news
from cpmodels.live.session import Session, plan_heeding
from cpmodels.results.live_plan import LivePlan

_NAP_S, _STOP_EVERY_S = 0.1, 0.01
_MOST_TURNS = 4  # Under a stream of entries, a what-if is planned after so many plans of the day.


@dataclass
class Job:
    track: Track
    time_limit: float
    is_second_look: bool = False
    session: Session | None = None
    gives_way: bool = True
    """Whether an entry cuts it short. One that answers an entry itself goes on, or a stream of them would starve it."""
    is_cut: bool = False


class Planner:
    def __init__(self, desk: Desk, time_limit: float, workers: int | None = None) -> None:
        self._desk, self._time_limit, self._workers = desk, time_limit, workers
        self._longer = max(time_limit, DESK.longer_look_s)
        self._numbers, self._closing = count(1), threading.Event()
        self._day_turns = 0  # the plans of the day since the last of a what-if, or the last pause
        self._rest_until = 0.0  # a busy feed leaves pauses, in which an entry need not wait for a re-plan to stop
        self._drawn_by = 0.0
        self._job: Job | None = None
        self._thread = threading.Thread(target=self._run, name="planner", daemon=True)
        desk.on_entry = self._give_way

    def start(self) -> Self:
        self._thread.start()
        return self

    def close(self) -> None:
        with self._desk.changed:
            self._closing.set()
            self._desk.changed.notify_all()
            job = self._job
        if job:
            self._cut_short(job)
        self._thread.join()

    def _give_way(self) -> None:
        desk, job = self._desk, self._job
        if job and not job.is_cut and (job.gives_way or (job.track is desk.day and job.session is not desk.session)):
            job.is_cut = True
            threading.Thread(target=self._cut_short, args=(job,), daemon=True).start()

    def _cut_short(self, job: Job) -> None:
        """A stop is lost on a re-plan that has not quite begun, so it is repeated."""
        while self._job is job and self._thread.is_alive():
            if job.session:
                job.session.stop()
            time.sleep(_STOP_EVERY_S)

    def _run(self) -> None:
        from cpmodels.search.kernels.compiling import load_entries

        desk = self._desk
        import_module("cpmodels.live.replanning")  # which names the kernels that there are to load
        with suppress(KeyboardInterrupt):  # so that closing can cut the compiler short, but no entry can
            load_entries(Clock(math.inf, stop=self._closing))
        while True:
            with desk.changed:
                self._job = None
                while not self._closing.is_set() and not (job := self._next()):
                    self._day_turns = 0
                    desk.changed.wait(_NAP_S)
                if self._closing.is_set():
                    return
                assert job is not None
                self._job, self._day_turns = job, self._day_turns + 1 if job.track is desk.day else 0
                job.session = desk.session if job.track is desk.day else None
                asked, version, session = job.track.asked, desk.version, desk.session
            began = time.monotonic()
            self._attempt(job, session, asked, version)
            if job.track is desk.day and not job.is_cut:
                ended = time.monotonic()
                self._rest_until = ended + min(DESK.rest * (ended - began), DESK.longest_rest_s)
            self._drawn_by = time.monotonic() + (0 if job.is_cut else min(DESK.drawing_s, time.monotonic() - began))

    def _next(self) -> Job | None:
        desk, day = self._desk, self._desk.day
        if (now := desk.time()) is not None and now >= (desk.session.now or 0) + DESK.tick_s:
            try:
                desk.update(now)
            except (InputError, JournalError) as error:
                day.trouble = [f"The clock stands still: {error}"]
        tracks = list(desk.what_ifs.values())
        jobs = [Job(own, self._time_limit, gives_way=False) for own in reversed(tracks) if own.is_waiting]
        if day.is_waiting and not (jobs and self._day_turns >= _MOST_TURNS):
            if not day.latest and not desk.session.record()["calls"]:
                return Job(day, self._longer)
            left = self._time_limit - (time.monotonic() - day.asked_at) if day.latest else self._time_limit
            return Job(day, max(left, min(self._time_limit, DESK.urgent_s)), gives_way=False)
        if not jobs and time.monotonic() < self._drawn_by:
            return None
        jobs += [Job(own, self._longer, True) for own in (day, *tracks) if own.wants_second_look]
        jobs += [Job(own, self._longer) for own in tracks if self._has_aged(own)]
        if day.seen < desk.version and time.monotonic() >= self._rest_until:  # the feed and the other jobs take turns
            jobs.insert(len(jobs) if self._day_turns else 0, Job(day, self._time_limit))
        return next(iter(jobs), None)

    def _has_aged(self, what_if: WhatIf) -> bool:
        is_old = what_if.latest is not None and time.monotonic() - what_if.latest.made > DESK.what_if_lasts_s
        return is_old and what_if.seen < self._desk.version

    def _attempt(self, job: Job, day: Session, asked: int, version: int) -> None:
        desk, track, planned = self._desk, job.track, None
        try:
            planned = self._plan(job, day, asked)
            trouble = _trouble(planned.plan)
        except Halted:  # overtaken by an entry; the job is still due
            return
        except InputError as error:
            trouble = list(error.faults)
        except Exception as error:  # the desk must outlive it, so that the entry that caused it can be undone
            logging.getLogger("cpmodels").exception("a re-plan has failed")
            trouble = [f"The re-plan has failed: {type(error).__name__}: {error}"]
        with desk.changed:
            is_replaced = track is desk.day and desk.session is not day  # by an undo or an adoption
            if is_replaced or (planned and planned.plan.timetable is None and planned.plan.interrupted):
                track.seen = -1
                return
            if job.is_second_look or not planned:
                track.wants_second_look = bool(planned and planned.plan.interrupted)
            elif track.answered < asked or track is not desk.day:
                track.wants_second_look = self._may_gain(job, planned.plan)
            if planned and planned.plan.timetable is not None:
                track.good = planned
                trouble = self._save(planned) if track is desk.day else []
            elif planned and planned.plan.status == "unknown" and job.is_second_look and not track.trouble:
                return  # the first look's plan stands
            track.latest, track.trouble, track.seen = planned, trouble, version
            if not job.is_second_look:
                track.answered = asked

    def _save(self, planned: Planned) -> list[str]:
        desk = self._desk
        try:
            with desk.saving():
                desk.journal.save_plan(planned.session.record())
                desk.journal.set_fact("wants second look", desk.day.wants_second_look)
        except JournalError as error:
            return [f"This plan would not outlast a restart: {error}"]
        return []

    def _may_gain(self, job: Job, plan: LivePlan) -> bool:
        """Whether the time limit ended it, rather than a proof or a long time without a gain."""
        was_cut = plan.interrupted or (job.time_limit < self._longer and plan.seconds > job.time_limit / 2)
        return (was_cut or job.track.wants_second_look) and plan.status in ("feasible", "unknown")

    def _plan(self, job: Job, day: Session, asked: int) -> Planned:
        track, before = job.track, self._desk.day.good

        def heed() -> None:
            if job.is_cut and track.good and track.is_waiting:  # finishing would only put off the plan that is wanted
                raise Halted

        with caught_warnings() as warnings:
            if isinstance(track, WhatIf):
                job.session = (
                    track.good.session.copy()
                    if job.is_second_look and track.good and not track.trouble
                    else track.applied_to(day)
                )
            assert job.session is not None
            plan = plan_heeding(job.session, job.time_limit, self._workers, heed)
        heed()
        session = job.session.copy()
        if job.is_second_look and track.good and plan.timetable is not None:
            plan = _as_one_step(track.good.plan, plan, session.now or 0)
        elif before and plan.timetable is not None:
            new, lifted = news(before.plan.decisions, plan.decisions, session.now or 0)
            plan = replace(plan, new=new, lifted=lifted)
        planned = Planned(next(self._numbers), asked - 1, plan, session, warnings)
        if plan.timetable is not None:
            planned.documents["view"] = view_document(planned)
        return planned


def _as_one_step(first: LivePlan, second: LivePlan, now: int) -> LivePlan:
    """What is new and lifted counts from before the first look."""
    before = (*(own for own in first.decisions if own not in first.new), *first.lifted)
    new, lifted = news(before, second.decisions, now)
    return replace(second, new=new, lifted=lifted, requests=second.requests or first.requests)


def _trouble(plan: LivePlan) -> list[str]:
    if plan.status == "infeasible":
        return ["No plan exists, for these cannot all hold:", *plan.clash]
    return ["No plan was found in the time given, but one may exist."] if plan.timetable is None else []
