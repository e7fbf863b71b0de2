"""GTFS timetables and GTFS-Realtime trip updates, as scenarios."""

from .importing import Imported, read_feed

__all__ = ["Imported", "read_feed"]
