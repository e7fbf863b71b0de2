"""Polls a live feed, and says how it is doing. Only a good message changes the plan."""

import datetime
import hashlib
import http.client
import logging
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, Literal, Self
from urllib.parse import urlsplit

from cpmodels.desk.desk import Desk
from cpmodels.desk.journal import JournalError
from cpmodels.desk.notices import caught_warnings
from cpmodels.desk.parameters import DESK
from cpmodels.errors import InputError
from cpmodels.schema.cells import DAY, clock, span
from cpmodels.schema.scenario import Scenario

Condition = Literal["waiting", "ok", "slow", "stale", "empty", "broken"]


@dataclass(frozen=True)
class FeedStatus:
    condition: Condition = "waiting"
    text: str = "no message yet"
    time: int | None = None
    """Of the last message that was used."""
    notes: tuple[str, ...] = ()


class _SameSiteOnly(urllib.request.HTTPRedirectHandler):
    """The headers may hold a key, and the desk is not to be sent to places that its user did not name."""

    def redirect_request(self, request: urllib.request.Request, *answer: Any) -> urllib.request.Request | None:
        old, new = urlsplit(request.full_url), urlsplit(answer[-1])
        if new.netloc != old.netloc or new.scheme not in (old.scheme, "https"):
            raise InputError(f"it redirects to {new.scheme}://{new.hostname}; if that is right, give that address")
        return super().redirect_request(request, *answer)


def is_address(source: str) -> bool:
    return source.lower().startswith(("http://", "https://"))


def require_feed(scenario: Scenario, every: float) -> None:
    if not scenario.feed_day:
        raise InputError("--realtime needs a scenario from `cpmodels import gtfs`, which has the feed's ids")
    if not DESK.least_poll_s <= every <= DAY:
        raise InputError(f"--poll must lie from {DESK.least_poll_s} to {DAY:,} seconds, not {every:g}")


def fetch(source: str, headers: Mapping[str, str]) -> bytes:
    """Errors do not repeat the address, which may hold a key."""
    deadline, content = time.monotonic() + DESK.feed_timeout_s, bytearray()
    try:
        if is_address(source):
            request = urllib.request.Request(
                source, headers={"Accept-Encoding": "gzip", "User-Agent": "cpmodels", **headers}
            )
            stream = urllib.request.build_opener(_SameSiteOnly).open(request, timeout=DESK.feed_timeout_s)
        else:
            stream = open(source, "rb")  # noqa: SIM115
        with stream:
            while chunk := stream.read1(1 << 20):
                content += chunk
                if len(content) > DESK.feed_bytes:
                    raise InputError(f"it holds more than {DESK.feed_bytes >> 20} MiB, which is the limit")
                if time.monotonic() > deadline:
                    raise TimeoutError
            if getattr(stream, "length", None):
                raise InputError("it broke off in the middle of its message")
    except InputError:
        raise
    except urllib.error.HTTPError as error:
        error.close()
        raise InputError(f"it answers {error.code} {http.client.responses.get(error.code, '')}".strip()) from None
    except (OSError, http.client.HTTPException, ValueError) as error:
        if isinstance(cause := getattr(error, "reason", error), TimeoutError):
            raise TimeoutError from None
        raise InputError(f"it cannot be read ({getattr(cause, 'strerror', None) or type(cause).__name__})") from None
    return bytes(content)


class Feed:
    def __init__(self, desk: Desk, source: str, headers: Mapping[str, str], every: float, stale_after: float) -> None:
        self._desk, self._source, self._headers = desk, source, headers
        self._every, self._stale_after = every, stale_after
        self._status, self._digest, self._news_came = FeedStatus(), b"", time.monotonic()
        self._asked: float | None = None
        self._was_slow = False
        self._closing = threading.Event()

    def start(self) -> Self:
        threading.Thread(target=self._run, name="feed", daemon=True).start()
        return self

    def close(self) -> None:
        self._closing.set()

    @property
    def status(self) -> FeedStatus:
        status, asked, now = self._status, self._asked, time.monotonic()
        if asked is not None and now - asked > DESK.feed_slow_s:
            return replace(status, condition="slow", text=f"no answer for {span(now - asked)}")
        if status.condition != "ok" or status.time is None:
            return status
        if max(now - self._news_came, (self._desk.session.now or 0) - status.time) > self._stale_after:
            return replace(status, condition="stale", text=f"nothing new since {clock(status.time)}")
        return replace(status, condition="slow") if self._was_slow else status

    def _run(self) -> None:
        while not self._closing.is_set():
            began = time.monotonic()
            self.poll()
            self._closing.wait(self._every - (time.monotonic() - began))

    def poll(self) -> None:
        try:
            self._asked = began = time.monotonic()
            try:
                content = fetch(self._source, self._headers)
            finally:
                self._asked, self._was_slow = None, time.monotonic() - began > DESK.feed_slow_s
            if (digest := hashlib.sha256(content).digest()) != self._digest:
                self._digest = b""
                self._take(content)
                self._digest = digest
            return
        except TimeoutError:
            self._set("slow", f"no answer within {span(DESK.feed_timeout_s)}")
        except InputError as error:
            self._set("broken", error.faults[0].replace("the live message: is ", "its message is "))
        except JournalError as error:
            self._set("broken", str(error))
        except Exception as error:  # the next message may be fine
            logging.getLogger("cpmodels").exception("a live message has failed")
            self._set("broken", f"{type(error).__name__}: {error}")
        self._digest = b""

    def _set(self, condition: Condition, text: str) -> None:
        self._status = replace(self._status, condition=condition, text=text)

    def _take(self, content: bytes) -> None:
        desk, messages = self._desk, import_module("cpmodels.adapters.gtfs.messages")
        apply_message = import_module("cpmodels.adapters.gtfs").apply_message
        # A full dataset with nothing in it would take back every delay, and is far likelier a fault than the truth.
        try:
            is_empty = not content.strip() or not messages.read_message(content, datetime.UTC).journeys
        except InputError as error:
            raise error.within("the live message") from None
        if is_empty:
            return self._set("empty", "its message names no train")
        with caught_warnings() as warnings:
            scenario = desk.session.scenario
            live = apply_message(scenario, content)  # entries need not wait for this
            with desk.changed:
                if self._closing.is_set():
                    return None
                if desk.session.scenario is not scenario:
                    live = apply_message(desk.session.scenario, content)
                before = desk.session.scenario.feed_day[0].time
                if not live.rows:
                    return self._set("stale", f"its message is older than that of {clock(before or 0)}")
                desk.update(live.now, withdraw=live.withdraw, **live.rows)
        sent = live.scenario.feed_day[0].time
        if sent != before:
            self._news_came = time.monotonic()
        self._status = FeedStatus("ok", f"message of {clock(sent)}", sent, (*live.notes, *warnings))
