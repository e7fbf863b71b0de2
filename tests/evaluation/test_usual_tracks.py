"""A track changes only for a gain, even if the engines had no time to see to that."""

from dataclasses import replace

from cpmodels import Timetable, dispatch
from cpmodels.rules.case import Case, with_usual_tracks
from tests.helpers.railways import stopping


def tracks_at_b(builder, changed):
    previous = dispatch(stopping({"tracks": 3}).build(), 10, workers=1).timetable

    def on(tracks):
        return Timetable(replace(c, track=tracks[c.train]) if c.station == "B" else c for c in previous)

    case = Case(builder.build(), "final-delay", (), on({"T1": "1", "T2": "2"}))
    return [call.track for call in with_usual_tracks(case, on(changed), (0,)) if call.station == "B"]


def test_trains_that_have_each_other_s_tracks_change_back():
    assert tracks_at_b(stopping({"tracks": 3}), {"T1": "2", "T2": "1"}) == ["1", "2"]


def test_a_train_stays_off_its_closed_track():
    builder = stopping({"tracks": 3}).add("closures", station="B", track="1", start="08:00", end="09:00")
    assert tracks_at_b(builder, {"T1": "3", "T2": "2"}) == ["3", "2"]
