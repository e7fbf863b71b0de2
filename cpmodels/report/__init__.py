"""Pictures of a result: the report, and the time-distance diagram alone."""
