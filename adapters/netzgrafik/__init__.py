"""The JSON files of the Netzgrafik-Editor, in which clock-face timetables are drawn."""

from .network import Netzgrafik, read

__all__ = ["Netzgrafik", "read"]
