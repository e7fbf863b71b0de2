"""A desk that runs in this process on a free port of the loopback, and a client for it."""

import http.client
import json
import threading
import time
from contextlib import contextmanager
from urllib.parse import urlsplit

from cpmodels import ScenarioBuilder, write_scenario
from cpmodels.cli.arguments import build_parser
from cpmodels.cli.serving import opened


def crossing(folder, one="T1", other="T2", a="A", b="B"):
    """Single track. T1 runs from A at 08:00 to B at 08:10, and T2 back from 08:11 to 08:21. It is 07:50."""
    line = ScenarioBuilder().station(a, 2).station(b, 2).section(a, b, clearance_min=1)
    line.train(one, (a, "08:00"), (b, "08:10")).train(other, (b, "08:11"), (a, "08:21"))
    write_scenario(folder, line.build().at("07:50"))
    return folder


def late(minutes, train="T1", station="A"):
    return {"delays": [{"train": train, "station": station, "delay_min": minutes}]}


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


class Client:
    def __init__(self, url, desk=None):
        self.url, self.desk, self.port = url, desk, urlsplit(url).port

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=200)

    def request(self, method, path, body=None, **headers):
        """The status and the answer. A body that is not bytes is sent as JSON."""
        headers = {
            name.replace("_", "-"): value for name, value in ({"Content_Type": "application/json"} | headers).items()
        }
        connection = self.connect()
        try:
            connection.request(method, path, json.dumps(body) if isinstance(body, dict | list) else body, headers)
            content = (response := connection.getresponse()).read()
        finally:
            connection.close()
        return response.status, json.loads(content) if "json" in response.headers["content-type"] else content

    def _done(self, *request):
        status, answer = self.request(*request)
        assert status == 200, answer
        return answer

    def get(self, path):
        return self._done("GET", f"/api/{path}")

    def post(self, path, body=None):
        return self._done("POST", f"/api/{path}", body)

    def objective(self, of=""):
        return self.get(f"{of}plan?wait=final")["objective"]

    def in_force(self):
        return [own["text"] for own in self.get("inputs")["disruptions"]]


@contextmanager
def serving(scenario, journal, *options):
    words = ["serve", scenario, "--port", 0, "--journal", journal, "--workers", 1, *options]
    with opened(build_parser().parse_args(list(map(str, words)))) as (desk, server, listening, url):
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        try:
            yield Client(url, desk)
        finally:
            server.should_exit = True
            thread.join()
