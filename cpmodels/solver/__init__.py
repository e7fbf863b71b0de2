"""Running the engines: the options and budget of a solve, one scheduler, and its policies."""
