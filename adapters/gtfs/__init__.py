"""GTFS timetables as scenarios, and live messages in GTFS-Realtime or SIRI-ET as updates of them."""

from .importing import Imported, read_feed
from .live import LiveUpdate, apply_message

__all__ = ["Imported", "LiveUpdate", "apply_message", "read_feed"]
