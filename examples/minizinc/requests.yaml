# One single track, one existing train, and two requests of which only one fits.
stations:
  - {station: A}
  - {station: B}
sections:
  - {from: A, to: B, tracks: 1, headway_min: 2, clearance_min: 1}
timetable:
  - {train: T1, station: A, departure: "08:00"}
  - {train: T1, station: B, arrival: "08:10"}
train_types:
  - {train_type: freight}
running_times:
  - {train_type: freight, from: A, to: B, min_run_min: 12}
  - {train_type: freight, from: B, to: A, min_run_min: 12}
requests:
  - {train: F1, train_type: freight, from: B, to: A, earliest: "08:05", best: "08:10", latest: "08:15", value: 500}
  - {train: F2, train_type: freight, from: A, to: B, earliest: "08:10", best: "08:15", latest: "08:20", value: 300}
