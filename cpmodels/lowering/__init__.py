"""From a scenario to a core problem, and from a schedule back to a timetable."""
