"""The railway in a planner's words, and the checker of timetables."""
