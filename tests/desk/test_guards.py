"""Every request goes to the test's own desk on the loopback. Only its headers name others."""

from tests.helpers.desks import late, serving
from tests.helpers.environment import EXAMPLES

TOKEN = "a-token-of-twenty-four-x"


def test_other_hosts_and_origins_are_refused(desk):
    own = f"127.0.0.1:{desk.port}"
    for headers, status in [
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "other.example@localhost"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec_Fetch_Site": "cross-site"}, 403),
        ({"Content_Type": "text/plain"}, 415),
    ]:
        assert desk.request("POST", "/api/rows", late(3), **headers)[0] == status, headers
        assert desk.request("GET", "/api/plan", **headers)[0] == (200 if status == 415 else status)
    assert desk.in_force() == []
    assert desk.request("POST", "/api/rows", late(3), Origin=f"http://{own}", Sec_Fetch_Site="same-origin")[0] == 200
    assert [desk.request("GET", "/", Host=host)[0] for host in ("localhost:1", "[::1]:1")] == [200, 200]
    assert desk.request("GET", "/static/../journal.py")[0] == 404


def test_a_large_body_is_refused_before_it_is_sent(desk):
    assert desk.request("POST", "/api/rows", Content_Length=str(2**20 + 1))[0] == 413
    connection = desk.connect()  # with no length given, and no end
    connection.request(
        "POST", "/api/rows", headers={"Content-Type": "application/json", "Transfer-Encoding": "chunked"}
    )
    connection.send(b"100001\r\n" + b" " * 0x100001 + b"\r\n")
    assert connection.getresponse().status == 413
    connection.close()


def test_with_a_token_nothing_is_told_or_taken_without_it(line, tmp_path):
    with serving(line, tmp_path / "j", "--token", TOKEN, "--allow-host", "desk.example") as desk:
        good = {"Authorization": f"Bearer {TOKEN}"}
        paths = desk.request("GET", "/openapi.json", **good)[1]["paths"]
        for path, operations in {**paths, "/": ["get"], "/openapi.json": ["get"]}.items():
            for method in operations:
                for headers in ({}, {"Authorization": f"Bearer {TOKEN[:-1]}"}, {"Authorization": "Bearer é"}):
                    assert desk.request(method.upper(), path.format(what_if=1, entry=1), **headers)[0] == 401
        hosts = ("desk.example", "other.example")
        assert [desk.request("GET", "/api/plan", Host=host, **good)[0] for host in hosts] == [200, 403]


def test_it_refuses_to_start(line, run, monkeypatch):
    monkeypatch.delenv("CPMODELS_TOKEN", raising=False)
    for words, cause in [
        ((line, "--host", "0.0.0.0"), "needs a --token"),
        ((line, "--allow-host", "desk.example"), "needs a --token"),
        ((line, "--token", ""), "the token must be"),
        ((line, "--realtime", "live.pb"), "needs a scenario from `cpmodels import gtfs`"),
        ((line, "--port", 70_000), "cannot listen"),
        ((line, "--port", 0, "--journal", line / "stations.csv"), "cannot hold a journal"),
        ((EXAMPLES / "hourly-line",), "cpmodels unroll"),
    ]:
        code, _, error = run("serve", *words)
        assert code == 2 and cause in error
