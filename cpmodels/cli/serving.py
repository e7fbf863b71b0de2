"""`cpmodels serve`."""

import argparse
import datetime
import json
import os
import re
import signal
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from cpmodels.cli.scenarios import read_case
from cpmodels.core.options import stop_on_signals
from cpmodels.errors import InputError, warn
from cpmodels.live.session import Session
from cpmodels.schema.scenario import Scenario

if TYPE_CHECKING:
    from uvicorn import Server

    from cpmodels.desk.desk import Desk

_SAFE_TOKEN_LENGTH = 16


def _token(arguments: argparse.Namespace) -> str | None:
    from cpmodels.desk.guards import is_loopback

    token: str | None = os.environ.get("CPMODELS_TOKEN") if arguments.token is None else arguments.token
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise InputError("the token must be of ASCII letters, digits and signs, with no space")
    if token is None and (arguments.allow_host or not is_loopback(arguments.host)):
        raise InputError("others could reach this desk, so it needs a --token, or one in CPMODELS_TOKEN")
    if token is not None and len(token) < _SAFE_TOKEN_LENGTH:
        warn(f"a token of fewer than {_SAFE_TOKEN_LENGTH} characters can be guessed")
    return token


def _headers(arguments: argparse.Namespace) -> dict[str, str]:
    matches = [re.fullmatch(r"([\w-]+): *([ -~]*)", given, re.ASCII) for given in arguments.realtime_header]
    if not all(matches):
        raise InputError("--realtime-header: write it as 'Name: value'")
    return {match[1]: match[2] for match in matches if match}


def _time_of_day(scenario: Scenario) -> int:
    """In the feed's time zone, if the scenario is from one."""
    zone = None
    with suppress(LookupError, ValueError):
        zone = ZoneInfo(scenario.feed_day[0].time_zone)
    now = datetime.datetime.now(zone)
    return now.hour * 3600 + now.minute * 60 + now.second


def _require_one_day(source: str, scenario: Scenario) -> None:
    if scenario.lines or any(row.period_s for row in scenario.settings):
        raise InputError(f"{source}: is periodic; `cpmodels unroll` makes a day of it, which the desk can take")
    if not scenario.timetable:
        raise InputError(f"{source}: has no timetable, and the desk needs the trains of a day")


class Opened(NamedTuple):
    """A desk that is planning already, and answers once its server is run on its socket."""

    desk: "Desk"
    server: "Server"
    listening: socket.socket
    url: str


@contextmanager
def opened(arguments: argparse.Namespace) -> Iterator[Opened]:
    if not all(map(find_spec, ("starlette", "uvicorn"))):
        raise InputError("the desk needs Starlette and uvicorn: pip install 'cpmodels[live]'")
    from cpmodels.desk.api import Api
    from cpmodels.desk.desk import Desk
    from cpmodels.desk.feed import Feed, require_feed
    from cpmodels.desk.journal import Journal, fingerprint
    from cpmodels.desk.planner import Planner
    from cpmodels.desk.server import listen, server_of

    token, headers, case = _token(arguments), _headers(arguments), read_case(arguments)
    _require_one_day(arguments.input, scenario := case["scenario"])
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError(f"--workers must be at least 1, not {arguments.workers}")
    if arguments.realtime:
        require_feed(scenario, arguments.poll)
    session = Session(**case, threshold=arguments.threshold, look_ahead=arguments.look_ahead, seed=arguments.seed)
    title, identity = Path(arguments.input).resolve().name, fingerprint(scenario)
    folder = arguments.journal or Path("cpmodels-journal", f"{title}-{identity[:8]}")
    clock = (_time_of_day(scenario) if session.now is None else session.now) if arguments.clock else None
    with ExitStack() as stack:
        listening = stack.enter_context(listen(arguments.host, arguments.port))
        desk, feed = Desk(session, Journal(folder, session.scenario, identity), clock), None
        stack.callback(desk.close)
        stack.callback(Planner(desk, arguments.time_limit, arguments.workers).start().close)
        if arguments.realtime:
            feed = Feed(desk, arguments.realtime, headers, arguments.poll, arguments.stale_after).start()
            stack.callback(feed.close)
        hosts = [arguments.host, socket.gethostname(), *arguments.allow_host] if token else []
        host = socket.gethostname() if arguments.host in ("", "0.0.0.0", "::") else arguments.host
        url = f"http://{f'[{host}]' if ':' in host else host}:{listening.getsockname()[1]}/"
        yield Opened(desk, server_of(Api(desk, feed, title), token, hosts), listening, url)


def run_serve(arguments: argparse.Namespace) -> int:
    with opened(arguments) as (desk, server, listening, url), stop_on_signals(None, signal.SIGTERM) as stop:
        folder = str(desk.journal.path.parent)
        journal = f"It goes on from the entries in {folder}" if desk.entries else f"Its journal is in {folder}"
        facts = json.dumps({"format_version": 1, "url": url, "journal": folder})
        print(facts if arguments.json else f"The desk is at {url}\n{journal}. Ctrl-C stops it.", flush=True)
        sys.setswitchinterval(0.001)  # a request takes many turns, and each would wait for the planner
        threading.Thread(target=lambda: setattr(server, "should_exit", stop.wait()), daemon=True).start()
        server.run([listening])  # it handles the signals itself, but only once it has started
    return 0
