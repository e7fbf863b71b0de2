import gzip

import pytest
from cpmodels.adapters.gtfs import apply_message, read_feed

from cpmodels import InputError, read_scenario
from tests.helpers.feeds import DATE, FIVE_STOPS, call, journey, note, planned, siri, write_feed

LEFT = call("A", recorded=True, AimedDepartureTime="08:00", ActualDepartureTime="08:04")
AT_B = call("B", AimedArrivalTime="08:10", ExpectedArrivalTime="08:13", ExpectedDepartureTime="08:14")
LATE = siri("08:05", journey("t", LEFT, AT_B))


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return read_feed(
        write_feed(tmp_path_factory.mktemp("feed"), {"t": FIVE_STOPS, "u": "A 9:00, E 9:30"}), DATE
    ).scenario


def stations(found):
    return "".join(filter(str.isalpha, planned(found.scenario)[1].get("t", "")))


def test_recorded_and_estimated_calls(day):
    scenario = apply_message(day, LATE).scenario
    assert [(row.station, row.departure) for row in scenario.actuals] == [("A", 8 * 3600 + 240)]
    assert planned(scenario)[1]["t"] == "A 08:04, B 08:13 08:14, C 08:23 08:24, D 08:33 08:34, E 08:43"


@pytest.mark.parametrize(
    "message",
    [
        gzip.compress(LATE),
        b'\xef\xbb\xbf\r\n<?xml version="1.0" encoding="UTF-8"?>\r\n' + LATE.replace(b"><", b">\r\n\t<"),
        LATE.decode().encode("utf-16"),
        b"\n" + LATE,
        LATE.replace(b"<", b"<s:").replace(b"<s:/", b"</s:").replace(b"xmlns", b"xmlns:s"),
        b"<soap:Envelope xmlns:soap='urn:soap'><soap:Body>" + LATE + b"</soap:Body></soap:Envelope>",
        LATE.replace(b"+02:00", b""),
        LATE.replace(b"T08:", b"T06:").replace(b"+02:00", b".000Z"),
        LATE.replace(b"<DatedV", b"<FramedVehicleJourneyRef><DataFrameRef>2025-06-03</DataFrameRef><DatedV").replace(
            b"</DatedVehicleJourneyRef>", b"</DatedVehicleJourneyRef></FramedVehicleJourneyRef>"
        ),
        LATE.replace(b">t<", b">77:2025-06-03<").replace(
            b"<StopPointRef>B", b"<StopPointName>b</StopPointName><StopPointRef>?"
        ),
    ],
    ids=["gzip", "windows", "utf-16", "blank-line", "prefixes", "soap", "local", "utc", "framed", "other-ids"],
)
def test_other_spellings_give_the_same(day, message):
    if b"77:" in message:  # it is found by its aimed times, which must cover most of the train's stops
        rest = call("C", AimedArrivalTime="08:20") + call("D", AimedDepartureTime="08:31")
        message = message.replace(b"</EstimatedCalls>", f"{rest}</EstimatedCalls>".encode())
    assert apply_message(day, message).scenario == apply_message(day, LATE).scenario


def test_a_train_that_shares_a_few_times_is_another(day):
    found = apply_message(day, siri("08:05", journey("freight", LEFT, AT_B)))
    assert (found.scenario.estimates, note(found, "not among")[-8:]) == ((), "freight.")


def test_a_stale_estimate_and_a_report_from_the_future(day):
    left = call("A", recorded=True, ActualDepartureTime="08:12")
    rest = call("B", ExpectedArrivalTime="08:10"), call("C", recorded=True, ActualArrivalTime="09:00")
    found = apply_message(day, siri("08:13", journey("t", left, *rest)))
    assert (planned(found.scenario)[0], note(found, "stale")[-2:], note(found, "future")[-2:]) == (720, "t.", "t.")


def test_cancellations(day):
    def cancelled(*calls, **values):
        return stations(apply_message(day, siri("07:00", journey("t", *calls, **values))))

    gone = {"Cancellation": "true", "ArrivalStatus": "cancelled", "DepartureStatus": "cancelled"}
    ends, starts = {"DepartureStatus": "cancelled"}, {"ArrivalStatus": "cancelled"}
    assert cancelled(Cancellation="true") == ""
    assert cancelled(call("C", **ends), call("D", **gone), call("E", Cancellation="true")) == "ABC"
    assert cancelled(call("A", Cancellation="true"), call("B", **starts)) == "BCDE"
    assert cancelled(call("B", **ends), call("C", **gone), call("D", **starts), call("E")) == "ABDE"


def at_platform(name):
    return siri("08:05", journey("t", LEFT, call("B", ExpectedArrivalTime="08:14", ArrivalPlatformName=name)))


@pytest.mark.parametrize(
    ("named", "platform", "track"),
    [("", "2", "2"), ("", "2b", "2"), ("", "3", None), ("X7", "X", "X"), ("X7", "7a", "7"), ("X7", "2", None)],
)
def test_a_platform_is_the_track_of_its_name(day, named, platform, track):
    live = apply_message(day.with_rows(tracks=[{"station": "B", "track": own} for own in named]), at_platform(platform))
    assert [row.track for row in live.scenario.estimates if row.station == "B"] == [track]
    assert [own.split(": ")[1] for own in live.notes if "Platforms" in own] == ([] if track else [f"B {platform}."])


def test_the_command_takes_a_feed_or_a_corrected_scenario(run, tmp_path):
    def tracks_at_b(source, platform, *options):
        (tmp_path / "live.xml").write_bytes(at_platform(platform))
        code = run("import", "gtfs", source, *options, "--realtime", tmp_path / "live.xml", "-o", tmp_path / "now")[0]
        return code or [row.track for row in read_scenario(tmp_path / "now").estimates if row.station == "B"]

    feed = write_feed(tmp_path / "feed", {"t": FIVE_STOPS})
    assert (tracks_at_b(feed, "2", "--date", DATE), tracks_at_b(feed, "2")) == (["2"], 2)
    run("import", "gtfs", feed, "--date", DATE, "-o", tmp_path / "day")
    stations = tmp_path / "day" / "stations.csv"
    stations.write_text(stations.read_text("utf-8").replace("B,2", "B,5"), "utf-8")
    assert (tracks_at_b(tmp_path / "day", "5"), tracks_at_b(tmp_path / "day", "5", "--hours", "8-9")) == (["5"], 2)


def test_an_extra_journey_and_an_extra_call(day):
    extra = journey(
        "x", call("C", AimedDepartureTime="11:00"), call("B", AimedArrivalTime="11:09"), ExtraJourney="true"
    )
    halt = journey("u", call("C", ExtraCall="true", ExpectedArrivalTime="09:16", ExpectedDepartureTime="09:17"))
    _, times = planned(apply_message(day, siri("07:00", extra, halt)).scenario)
    assert (times["x"], "C 09:16 09:17" in times["u"]) == ("C 11:00, B 11:09", True)


def test_a_message_leaves_alone_the_trains_that_it_does_not_name(day):
    first = apply_message(day, LATE).scenario
    assert apply_message(first, siri("08:06")).scenario.estimates == first.estimates


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "declares a document type"),
        (b'<!DOCTYPE a SYSTEM "other.dtd"><a/>', "declares a document type"),
        (LATE[:-9], r"broken XML \(.*line 1"),
        (b'<?xml version="1.0" encoding="nonsense"?><a/>', "broken XML"),
        (b"<html><body>Not found</body></html>", "no EstimatedTimetableDelivery"),
        (b"<EstimatedTimetableDelivery/>", "no ResponseTimestamp"),
        (siri("08:00").replace(b"<EstimatedJ", b"<Status>false</Status><EstimatedJ"), "the request failed"),
        (b"<a>" * 65, "nested more than 64"),
        (b"<a b='" + b"c" * 100_000, "more than 100,000 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_messages(day, message, cause):
    with pytest.raises(InputError, match=cause):
        apply_message(day, message)
