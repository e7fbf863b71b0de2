"""The periodic search's compiled code."""
