"""The periodic event scheduling problem (PESP), its checker, and its engines."""
