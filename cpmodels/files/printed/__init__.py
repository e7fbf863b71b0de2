"""The printed timetable, with stations along one edge and trains along the other."""
