"""The one thread that re-plans: the day first, then its what-ifs."""

import logging
import threading
import time
from dataclasses import dataclass, replace
from itertools import count
from typing import Self

from cpmodels.desk.desk import Desk, Planned, Track, WhatIf
from cpmodels.desk.journal import JournalError
from cpmodels.desk.notices import caught_warnings
from cpmodels.desk.parameters import DESK
from cpmodels.desk.views import view_document
from cpmodels.errors import InputError
from cpmodels.live.instructions import news
from cpmodels.live.session import Session
from cpmodels.results.live_plan import LivePlan

_NAP_S = 0.5


@dataclass
class Job:
    track: Track
    time_limit: float
    is_second_look: bool = False
    session: Session | None = None
    gives_way: bool = True
    """Whether an entry cuts it short. One that answers an entry itself goes on, or a stream of them would starve it."""


class Planner:
    def __init__(self, desk: Desk, time_limit: float, workers: int | None = None) -> None:
        self._desk, self._time_limit, self._workers = desk, time_limit, workers
        self._longer = max(time_limit, DESK.longer_look_s)
        self._numbers, self._closing, self._day_went_last = count(1), False, False
        self._job: Job | None = None
        self._thread = threading.Thread(target=self._run, name="planner", daemon=True)
        desk.on_entry = self._give_way

    def start(self) -> Self:
        self._thread.start()
        return self

    def close(self) -> None:
        with self._desk.changed:
            self._closing = True
            self._desk.changed.notify_all()
        while self._thread.is_alive():
            if (job := self._job) and job.session:
                job.session.stop()
            self._thread.join(0.05)

    def _give_way(self) -> None:
        if (job := self._job) and job.session and job.gives_way:
            job.session.stop()

    def _run(self) -> None:
        desk = self._desk
        while True:
            with desk.changed:
                self._job = None
                while not self._closing and not (job := self._next()):
                    desk.changed.wait(_NAP_S)
                if self._closing:
                    return
                assert job is not None
                self._job, self._day_went_last = job, job.track is desk.day
                asked, version, session = job.track.asked, desk.version, desk.session
            self._attempt(job, session, asked, version)

    def _next(self) -> Job | None:
        desk, day = self._desk, self._desk.day
        if (now := desk.time()) is not None and now >= (desk.session.now or 0) + DESK.tick_s:
            try:
                desk.update(now)
            except (InputError, JournalError) as error:
                day.trouble = [f"The clock stands still: {error}"]
        if day.is_waiting:
            if not day.latest and not desk.session.record()["calls"]:
                return Job(day, self._longer)
            is_behind = day.asked - day.answered > 1 and self._day_went_last and day.latest is not None
            return Job(day, min(self._time_limit, DESK.urgent_s) if is_behind else self._time_limit, gives_way=False)
        tracks = list(desk.what_ifs.values())
        jobs = [Job(own, self._time_limit, gives_way=False) for own in reversed(tracks) if own.is_waiting]
        jobs += [Job(own, self._longer, True) for own in (day, *tracks) if own.wants_second_look]
        jobs += [Job(own, self._longer) for own in tracks if self._has_aged(own)]
        if day.seen < desk.version:  # the feed and the other jobs take turns
            jobs.insert(len(jobs) if self._day_went_last else 0, Job(day, self._time_limit))
        return next(iter(jobs), None)

    def _has_aged(self, what_if: WhatIf) -> bool:
        is_old = what_if.latest is not None and time.monotonic() - what_if.latest.made > DESK.what_if_lasts_s
        return is_old and what_if.seen < self._desk.version

    def _attempt(self, job: Job, day: Session, asked: int, version: int) -> None:
        desk, track, planned = self._desk, job.track, None
        try:
            planned = self._plan(job, day, asked)
            trouble = _trouble(planned.plan)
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
        with caught_warnings() as warnings:
            if not isinstance(track, WhatIf):
                job.session = day
            else:
                job.session = (
                    track.good.session.copy()
                    if job.is_second_look and track.good and not track.trouble
                    else track.applied_to(day)
                )
            plan = job.session.plan(job.time_limit, workers=self._workers)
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
