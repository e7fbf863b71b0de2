"""A scenario with its names resolved and its defaults filled in: the network, trips, requests and timetables."""
