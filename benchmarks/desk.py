"""The desk: how soon a new plan is on ten pages, and what it loses when it is killed."""

import argparse
import asyncio
import datetime
import http.client
import json
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from google.transit import gtfs_realtime_pb2
from measuring import print_header, print_row
from synthetic import START, metropolitan

from cpmodels import Scenario, read_scenario, write_scenario

MIDNIGHT = int(datetime.datetime(2025, 6, 3, tzinfo=datetime.UTC).timestamp())
# Resolves at the first frame after the page has drawn a plan that knows so many entries.
DRAWN = """entries => new Promise(done => {
  const look = () => (+document.body.dataset.answered >= entries
    ? requestAnimationFrame(() => setTimeout(() => done(Date.now()))) : false);
  if (!look()) new MutationObserver((_, own) => look() && own.disconnect()).observe(document.body, {attributes: true});
})"""


@contextmanager
def desk(scenario: Path, journal: Path, *options: object) -> Iterator[subprocess.Popen[bytes]]:
    words = ["serve", scenario, "--port", 0, "--journal", journal, "--json", *options]
    with subprocess.Popen([sys.executable, "-m", "cpmodels", *map(str, words)], stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def address(process: subprocess.Popen[bytes]) -> str:
    if not (line := process.stdout.readline()):
        raise SystemExit("the desk did not start")
    return json.loads(line)["url"]


def ask(url: str, path: str, body: object = None) -> Any:
    data = None if body is None else json.dumps(body).encode()
    with urlopen(Request(f"{url}api/{path}", data, {"Content-Type": "application/json"}), timeout=300) as answer:
        return json.load(answer)


def with_feed_ids(day: Scenario) -> Scenario:
    return day.with_rows(
        feed_day=[{"date": "20250603", "time_zone": "UTC"}],
        feed_trips=[{"train": row.train, "trip_id": row.train, "date": "20250603"} for row in day.trains],
        feed_stops=[{"stop_id": row.station, "station": row.station} for row in day.stations],
    )


@contextmanager
def mock_feed(day: Scenario, now: int, choose: random.Random) -> Iterator[tuple[str, list[float]]]:
    """Each message is a second later, and gives every train under way its delay. One delay moves by up to 30 s."""
    delays, polls = dict.fromkeys((row.train for row in day.trains), 0), list[float]()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            polls.append(time.monotonic())
            sent, ahead = now + len(polls), {}
            started = {call.train for call in day.timetable if (call.departure or sent) < sent}
            for call in day.timetable:
                if call.train in started and call.stop and (call.departure or 0) + delays[call.train] > sent:
                    ahead.setdefault(call.train, call.station)
            train = choose.choice(sorted(ahead))
            delays[train] = max(0, delays[train] + choose.randint(-10, 30))
            updates = [
                {"trip": {"trip_id": name}, "stop_time_update": [{"stop_id": at, "departure": {"delay": delays[name]}}]}
                for name, at in ahead.items()
            ]
            body = gtfs_realtime_pb2.FeedMessage(
                header={"gtfs_realtime_version": "2.0", "timestamp": MIDNIGHT + sent},
                entity=[{"id": str(number), "trip_update": own} for number, own in enumerate(updates)],
            ).SerializeToString()
            with suppress(OSError):
                self.send_response_only(200)
                self.end_headers()
                self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/", polls
        finally:
            server.shutdown()


async def time_entries(url: str, arguments: argparse.Namespace, choose: random.Random) -> list[list[float]]:
    """For each entry, the seconds from the click on Enter until each page has drawn its plan."""
    from playwright.async_api import async_playwright

    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        context, times = await browser.new_context(viewport={"width": 1366, "height": 768}), []
        context.set_default_timeout(120_000)
        pages = [await context.new_page() for _ in range(arguments.pages)]
        for page in pages:
            await page.goto(url)
            await page.wait_for_selector(".td-picture svg")
        first = pages[0]
        await first.evaluate("addEventListener('submit', () => (window.entered = Date.now()), true)")
        for number in range(1, arguments.entries + 1):
            await asyncio.sleep(choose.uniform(1, 6))
            now, trains = ask(url, "status")["now"], ask(url, "railway")["trains"]
            soon = [own["train"] for own in trains if any(now < call[2] < now + 900 for call in own["calls"][:-2])]
            await first.click("[data-form=delay]")
            await first.fill("dialog[open] [name=train]", choose.choice(soon))
            await first.fill("[name=minutes]", str(choose.randint(2, 15)))
            waits = [asyncio.ensure_future(page.evaluate(DRAWN, number)) for page in pages]
            await first.press("[name=minutes]", "Enter")
            drawn = await asyncio.wait_for(asyncio.gather(*waits), 120)
            entered = await first.evaluate("window.entered")
            times.append([(own - entered) / 1000 for own in drawn])
            print(f"entry {number}: {times[-1][0]:.2f} s, on all pages {max(times[-1]):.2f} s", file=sys.stderr)
        return times


def latency(arguments: argparse.Namespace, folder: Path) -> None:
    """The synthetic line of 132 trains, half an hour into its day. Delays are typed into one of the open pages."""
    day, now, choose = metropolitan(120), START + 1800, random.Random(arguments.seed)
    write_scenario(folder / "day", with_feed_ids(day).at(now))
    with (
        mock_feed(day, now, random.Random(arguments.seed)) as (feed, polls),
        desk(folder / "day", folder / "journal", *["--realtime", feed, "--poll", 1] * arguments.feed) as process,
    ):
        ask(url := address(process), "plan")
        times = asyncio.run(time_entries(url, arguments, choose))
        status, trains = ask(url, "status"), {row["train"] for row in ask(url, "timetable")["timetable"]}
    if status["trouble"] or (arguments.feed and status["feed"]["condition"] != "ok"):
        raise SystemExit(f"the desk is in trouble: {status}")
    print_header(columns := ["page", "entries", "trains", "polls", "plans", "median_s", "most_s"])
    for name, own in (("of the entry", [own[0] for own in times]), (f"last of {arguments.pages}", [*map(max, times)])):
        values = name, len(own), len(trains), len(polls), status["plan"], f"{statistics.median(own):.2f}", max(own)
        print_row(columns, dict(zip(columns, values, strict=True)))


class Clerk:
    """Changes one train's delay over and over: by entries, by adopting what-ifs and by undoing."""

    def __init__(self, train: str, station: str, choose: random.Random) -> None:
        self.train, self._station, self._choose, self._values = train, station, choose, count(1)
        self.acknowledged, self.requests = None, 0
        self.under_way = None
        """The delay that a request without an answer would have left."""
        self.entries, self.refusals = list[int](), list[str]()

    def _send(self, url: str, path: str, body: object, leaves: int | None) -> Any:
        self.under_way = leaves
        answer = ask(url, path, body)
        self.acknowledged, self.requests = leaves, self.requests + 1
        return answer

    def work(self, url: str) -> None:
        try:
            while True:
                before, value, kind = self.acknowledged, next(self._values), self._choose.random()
                path, body = "rows", {"delays": [{"train": self.train, "station": self._station, "delay_s": value}]}
                if kind < 0.1:
                    path, body = f"what-ifs/{self._send(url, 'what-ifs', body, before)['id']}/adopt", {}
                self.entries.append(self._send(url, path, body, value)["entry"]["id"])
                if kind > 0.9:
                    self._send(url, f"entries/{self.entries[-1]}/undo", {}, before)
                time.sleep(self._choose.uniform(0, 0.05))
        except HTTPError as error:
            self.refusals.append(error.read().decode())
        except (OSError, http.client.HTTPException):
            pass


def audit(url: str, clerks: list[Clerk]) -> int:
    """How many clerks find something else than they were told, in the rows in force or in the list of entries."""
    inputs, lost = ask(url, "inputs"), 0
    delays = {own["row"]["train"]: own["row"]["delay_s"] for own in inputs["disruptions"] if own["table"] == "delays"}
    listed = {own["id"]: own["lines"][0].split()[0] for own in inputs["entries"]}
    for clerk in clerks:
        is_listed = all(listed.get(own) == clerk.train for own in clerk.entries if own >= min(listed, default=0))
        lost += delays.get(clerk.train) not in (clerk.acknowledged, clerk.under_way) or not is_listed
        clerk.acknowledged = clerk.under_way = delays.get(clerk.train)
    for what_if in ask(url, "status")["what_ifs"]:
        urlopen(Request(f"{url}api/what-ifs/{what_if['id']}", method="DELETE")).close()
    return lost


def kills(arguments: argparse.Namespace, folder: Path) -> None:
    """Three clients send entries to the blockage example, until SIGKILL comes at a random moment."""
    source, choose, lost = Path(__file__).parents[1] / "examples" / "blockage", random.Random(arguments.seed), 0
    starts = {call.train: call.station for call in reversed(read_scenario(source).timetable)}
    clerks = [Clerk(train, starts[train], random.Random(choose.random())) for train in choose.sample(sorted(starts), 3)]
    for number in range(arguments.kills + 1):
        with desk(source, folder / "journal") as process:
            lost += audit(url := address(process), clerks)
            if number == arguments.kills:
                status = ask(url, "plan")["status"]
                break
            if number % 2:  # so that every other kill comes amid re-plans, rather than while the engines load
                ask(url, "plan")
            threads = [threading.Thread(target=clerk.work, args=(url,)) for clerk in clerks]
            for thread in threads:
                thread.start()
            time.sleep(choose.uniform(0, 2))
            process.kill()
            for thread in threads:
                thread.join()
        print(f"kill {number + 1}: {sum(own.requests for own in clerks)} acknowledged, {lost} lost", file=sys.stderr)
    refusals = [text for clerk in clerks for text in clerk.refusals]
    values = arguments.kills, sum(clerk.requests for clerk in clerks), len(refusals), lost, status
    print_header(columns := ["kills", "acknowledged", "refused", "lost", "last plan"])
    print_row(columns, dict(zip(columns, map(str, values), strict=True)))
    if lost or refusals:
        raise SystemExit("\n".join(refusals) or "entries were lost")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    commands = parser.add_subparsers(required=True)
    timed = commands.add_parser("latency", help=latency.__doc__)
    timed.add_argument("--entries", type=int, default=20)
    timed.add_argument("--pages", type=int, default=10)
    timed.add_argument("--no-feed", dest="feed", action="store_false")
    timed.set_defaults(run=latency)
    killed = commands.add_parser("kills", help=kills.__doc__)
    killed.add_argument("--kills", type=int, default=50)
    killed.set_defaults(run=kills)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        arguments.run(arguments, Path(folder))


if __name__ == "__main__":
    main()
