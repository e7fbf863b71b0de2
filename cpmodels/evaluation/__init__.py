"""Judging a timetable: its occupation of the track, the past, its conflicts and its objective."""
