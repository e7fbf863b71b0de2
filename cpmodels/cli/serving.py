"""`cpmodels serve`."""

import argparse
import datetime
import json
import os
import re
import signal
import socket
import sys
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path
from zoneinfo import ZoneInfo

from cpmodels.cli.scenarios import read_case
from cpmodels.core.options import stop_on_signals
from cpmodels.errors import InputError, warn
from cpmodels.live.session import Session
from cpmodels.schema.scenario import Scenario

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


def _session(arguments: argparse.Namespace) -> Session:
    case = read_case(arguments)
    if not case["scenario"].timetable or any(row.period_s for row in case["scenario"].settings):
        cause = "is periodic" if case["scenario"].timetable or case["scenario"].lines else "has no timetable"
        raise InputError(f"{arguments.input}: {cause}, and the desk needs the trains of one day")
    return Session(**case, threshold=arguments.threshold, look_ahead=arguments.look_ahead, seed=arguments.seed)


def run_serve(arguments: argparse.Namespace) -> int:
    if not all(map(find_spec, ("starlette", "uvicorn"))):
        raise InputError("the desk needs Starlette and uvicorn: pip install 'cpmodels[live]'")
    from cpmodels.desk.api import Api
    from cpmodels.desk.desk import Desk
    from cpmodels.desk.feed import Feed, require_feed
    from cpmodels.desk.journal import fingerprint
    from cpmodels.desk.planner import Planner
    from cpmodels.desk.server import listen, server_of

    token, headers, session = _token(arguments), _headers(arguments), _session(arguments)
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError(f"--workers must be at least 1, not {arguments.workers}")
    if arguments.realtime:
        require_feed(session.scenario, arguments.poll)
    title = Path(arguments.input).resolve().name
    folder = arguments.journal or Path("cpmodels-journal", f"{title}-{fingerprint(session.scenario)[:8]}")
    clock = (_time_of_day(session.scenario) if session.now is None else session.now) if arguments.clock else None
    with ExitStack() as stack:
        listening = stack.enter_context(listen(arguments.host, arguments.port))
        stack.callback((desk := Desk(session, folder, clock)).close)
        feed = (
            Feed(desk, arguments.realtime, headers, arguments.poll, arguments.stale_after)
            if arguments.realtime
            else None
        )
        hosts = [arguments.host, socket.gethostname(), *arguments.allow_host] if token else []
        server = server_of(Api(desk, feed, title), token, hosts)
        stack.callback((planner := Planner(desk, arguments.time_limit, arguments.workers)).close)
        planner.start()
        if feed:
            stack.callback(feed.close)
            feed.start()
        sys.setswitchinterval(0.001)  # a request takes many turns, and each would wait for the planner
        with stop_on_signals(None, signal.SIGTERM):
            _announce(arguments, listening.getsockname()[1], str(folder), len(desk.entries))
            server.run([listening])
    return 0


def _announce(arguments: argparse.Namespace, port: int, folder: str, entries: int) -> None:
    host = socket.gethostname() if arguments.host in ("", "0.0.0.0", "::") else arguments.host
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    if arguments.json:
        print(json.dumps({"format_version": 1, "url": url, "journal": folder}), flush=True)
    else:
        journal = f"It goes on from the entries in {folder}" if entries else f"Its journal is in {folder}"
        print(f"The desk is at {url}\n{journal}. Ctrl-C stops it.", flush=True)
