"""Fitting extra trains into a running timetable."""
