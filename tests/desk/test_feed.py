import threading
from contextlib import suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from cpmodels.adapters.gtfs import read_feed

from cpmodels import write_scenario
from cpmodels.desk.parameters import DESK
from tests.helpers.desks import eventually, late, serving
from tests.helpers.feeds import DATE, FIVE_STOPS, realtime, stop, trip, write_feed


@pytest.fixture
def day(tmp_path):
    feed = read_feed(write_feed(tmp_path / "gtfs", {"T": FIVE_STOPS}), DATE, recovery=False)
    write_scenario(tmp_path / "day", feed.scenario)
    return tmp_path / "day"


def message(now, delay):
    return realtime(now, trip("T", stop(1, departure=delay)))


@pytest.fixture
def mock():
    """A feed on the loopback, whose `answer` is a status, headers and a body."""
    feed = SimpleNamespace(answer=(200, {}, message("07:50", 300)), answering=threading.Event(), keys=set())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            feed.keys.add(self.headers["X-Key"])
            feed.answering.wait()
            status, headers, body = feed.answer
            with suppress(OSError):
                self.send_response_only(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        feed.port = server.server_port
        feed.answering.set()
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield feed
        feed.answering.set()
        server.shutdown()


def shows(desk, condition, words):
    eventually(lambda: (own := desk.get("status")["feed"])["condition"] == condition and words in own["text"])


def test_a_bad_feed_is_shown_as_such_while_the_last_plan_stands(day, tmp_path, mock, monkeypatch):
    monkeypatch.setattr("cpmodels.desk.feed.DESK", replace(DESK, feed_bytes=1000))
    options = "--realtime", f"http://127.0.0.1:{mock.port}/?key=hush", "--poll", 0.1, "--realtime-header", "X-Key: k"
    with serving(day, tmp_path / "j", *options) as desk:
        eventually(lambda: desk.objective() == 300)
        for answer, condition, words in [
            ((500, {}, b""), "broken", "answers 500"),
            ((200, {}, b""), "empty", "no train"),
            ((200, {}, b"<html>Sorry</html>"), "broken", ""),
            ((200, {}, realtime("07:51")), "empty", "no train"),
            ((200, {"Content-Length": 900}, message("07:52", 0)), "broken", "broke off"),
            ((200, {}, message("07:49", 0)), "stale", "older than that of 07:50"),
            ((200, {}, b"x" * 1001), "broken", "the limit"),
            ((302, {"Location": f"http://localhost:{mock.port}/"}, b""), "broken", "redirects to"),
            ((200, {}, message("99:00", 0)), "broken", "not on the service day"),
        ]:
            mock.answer = answer
            shows(desk, condition, words)
            assert desk.objective() == 300 and "hush" not in str(desk.get("status"))
        monkeypatch.setattr("cpmodels.desk.feed.DESK", replace(DESK, feed_slow_s=0.05))
        mock.answering.clear()
        shows(desk, "slow", "no answer for")
        desk.post("rows", late(6, "T"))
        assert desk.objective() == 360
        monkeypatch.undo()
        mock.answer = 200, {}, message("07:53", 420)
        mock.answering.set()
        shows(desk, "ok", "message of 07:53")
        eventually(lambda: desk.objective() == 420)
        desk.post("undo")
        assert (desk.objective(), desk.get("status")["now"]) == (420, 7 * 3600 + 53 * 60)
    assert mock.keys == {"k"}
    with serving(day, tmp_path / "j") as desk:
        assert desk.objective() == 420


def test_a_file_is_read_when_it_comes_and_goes_stale(day, tmp_path):
    with serving(day, tmp_path / "j", "--realtime", tmp_path / "live", "--poll", 0.1, "--stale-after", 0.2) as desk:
        shows(desk, "broken", "No such file")
        (tmp_path / "live").write_bytes(message("07:50", 120))
        shows(desk, "stale", "nothing new since 07:50")
        eventually(lambda: desk.objective() == 120)
