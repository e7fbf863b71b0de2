"""The JSON API. Each handler's docstring is its entry in the OpenAPI description."""

import secrets
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, TypeVar

import anyio
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request

from cpmodels.desk import views
from cpmodels.desk.desk import Desk, Planned, Track
from cpmodels.desk.feed import Feed
from cpmodels.desk.guards import read_body
from cpmodels.desk.notices import caught_warnings
from cpmodels.desk.parameters import DESK
from cpmodels.errors import InputError

Answer = dict[str, Any] | bytes
_Result = TypeVar("_Result")
_GLANCE_S = 0.02
WAITS = ("plan", "final", "no")


class Endpoint(NamedTuple):
    method: str
    path: str
    handler: Callable[[Request], Awaitable[Answer]]
    takes_entry: bool = False
    waits: bool = False


@dataclass
class Api:
    desk: Desk
    feed: Feed | None
    title: str
    is_closing: Callable[[], bool] = lambda: False
    run: str = field(default_factory=lambda: secrets.token_hex(4))
    """It tells a page that the desk has been restarted, and numbers its plans afresh."""

    def endpoints(self) -> list[Endpoint]:
        return [
            Endpoint("GET", "/api/plan", self.plan, waits=True),
            Endpoint("GET", "/api/timetable", self.timetable, waits=True),
            Endpoint("GET", "/api/view", self.view, waits=True),
            Endpoint("GET", "/api/status", self.status),
            Endpoint("GET", "/api/inputs", self.inputs),
            Endpoint("GET", "/api/railway", self.railway),
            Endpoint("POST", "/api/rows", self.enter, takes_entry=True),
            Endpoint("POST", "/api/undo", self.undo),
            Endpoint("POST", "/api/entries/{entry:int}/undo", self.undo),
            Endpoint("POST", "/api/what-ifs", self.try_out, takes_entry=True),
            Endpoint("POST", "/api/what-ifs/{what_if:int}/rows", self.try_out, takes_entry=True),
            Endpoint("GET", "/api/what-ifs/{what_if:int}/plan", self.plan, waits=True),
            Endpoint("GET", "/api/what-ifs/{what_if:int}/timetable", self.timetable, waits=True),
            Endpoint("GET", "/api/what-ifs/{what_if:int}/view", self.view, waits=True),
            Endpoint("POST", "/api/what-ifs/{what_if:int}/adopt", self.adopt),
            Endpoint("DELETE", "/api/what-ifs/{what_if:int}", self.discard),
        ]

    async def plan(self, request: Request) -> Answer:
        """The latest plan, as the object of `cpmodels dispatch --json`, with `new`, `lifted`, `number` and `now`."""
        track = await self._track(request)
        return await _document(track.latest, track, "plan", views.plan_document)

    async def timetable(self, request: Request) -> Answer:
        """The times and tracks of the last plan that has any, as rows."""
        track = await self._track(request)
        return await _document(track.good, track, "timetable", views.timetable_document)

    async def view(self, request: Request) -> Answer:
        """What the page shows of that plan: its outcome, late trains, instructions and diagram."""
        track = await self._track(request)
        return await _document(track.good, track, "view", views.view_document)

    async def status(self, _: Request) -> Answer:
        """The time, the number of each plan, whether a re-plan is under way, any trouble, and the feed's condition."""
        desk, time = self.desk, self.desk.time()
        what_ifs = [{"id": number, "lines": own.lines} | _state(own) for number, own in desk.what_ifs.items()]
        clock = {"now": desk.session.now if time is None else time, "clock_runs": time is not None}
        about = {"title": self.title, "run": self.run, "entered": desk.day.asked - 1}
        feed = self.feed and asdict(self.feed.status)
        return about | clock | _state(desk.day) | {"feed": feed, "what_ifs": what_ifs}

    async def inputs(self, _: Request) -> Answer:
        """The latest entries, and the disruptions and pins that are in force."""
        return await run_in_threadpool(views.inputs_document, self.desk)

    async def railway(self, _: Request) -> Answer:
        """The stations, sections, train types and trains that an entry can name."""
        return await run_in_threadpool(views.railway_document, self.desk)

    async def enter(self, request: Request) -> Answer:
        """Take in an entry, all of it or none. The answer comes once it is in the journal, before the re-plan."""
        entry, warnings = await _with_warnings(self.desk.enter, await read_body(request))
        return {"entry": asdict(entry), "warnings": warnings}

    async def undo(self, request: Request) -> Answer:
        """Take back an entry or an adopted what-if. With no number, it is the latest that stands."""
        entry, _ = await _with_warnings(self.desk.undo, request.path_params.get("entry"))
        return {"entry": asdict(entry)}

    async def try_out(self, request: Request) -> Answer:
        """Open a what-if with an entry, or add one to it. The plan in force is not touched."""
        body = await read_body(request)
        (number, what_if), warnings = await _with_warnings(self.desk.try_out, body, request.path_params.get("what_if"))
        return {"id": number, "lines": what_if.lines, "warnings": warnings}

    async def adopt(self, request: Request) -> Answer:
        """Put a what-if in force. It becomes one entry, which can be undone."""
        entry, warnings = await _with_warnings(self.desk.adopt, request.path_params["what_if"])
        return {"entry": asdict(entry), "warnings": warnings}

    async def discard(self, request: Request) -> Answer:
        """Close a what-if without adopting it."""
        await run_in_threadpool(self.desk.discard, request.path_params["what_if"])
        return {}

    async def _track(self, request: Request) -> Track:
        """By default it waits for a plan that knows every entry that was acknowledged before the request."""
        if (wait := request.query_params.get("wait", WAITS[0])) not in WAITS:
            raise InputError(f"wait: write one of {', '.join(WAITS)}")
        number = request.path_params.get("what_if")
        track = self.desk.day if number is None else self.desk.what_if(number)
        asked, deadline = track.asked, anyio.current_time() + DESK.plan_wait_s
        while wait != "no" and (track.answered < asked or (wait == "final" and track.wants_second_look)):
            if anyio.current_time() > deadline or self.is_closing() or await request.is_disconnected():
                raise HTTPException(503, "the plan is not ready; ask again")
            if number is not None:
                self.desk.what_if(number)
            await anyio.sleep(_GLANCE_S)
        return track


def _state(track: Track) -> dict[str, Any]:
    work = "planning" if track.is_waiting else "improving" if track.wants_second_look else None
    plan = {"plan": track.good and track.good.number, "answered": track.good and track.good.entries}
    return plan | {"work": work, "trouble": track.trouble}


async def _document(planned: Planned | None, track: Track, name: str, make: Callable[[Planned], bytes]) -> bytes:
    if planned is None:
        raise HTTPException(503, " ".join(track.trouble) or "the first plan is not ready; ask again")
    if name not in planned.documents:
        planned.documents[name] = await run_in_threadpool(make, planned)
    return planned.documents[name]


async def _with_warnings(call: Callable[..., _Result], *arguments: object) -> tuple[_Result, list[str]]:
    with caught_warnings() as warnings:
        return await run_in_threadpool(call, *arguments), warnings
