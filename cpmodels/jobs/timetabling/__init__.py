"""Choosing the most valuable set of train paths."""
