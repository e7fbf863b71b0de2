# A scenario that uses the tables and columns which the examples leave out.
stations:
  - {station: A, tracks: 3, turn_min: 5, sidings: yes, track_change_s: 30}
  - {station: B, length_m: 600, clearance_s: 30}
  - {station: X, tracks: 1}
  - {station: C, tracks: 2, turn_min: 5}
  - {station: D}
tracks:
  - {station: B, track: 1}
  - {station: B, track: 2, length_m: 400, platform: no}
sections:
  - {from: A, to: B, tracks: 2, directions: forward both, blocks: 3, setup_s: 20, length_km: 10}
  - {from: B, to: C, headway_km: 2, length_km: 8, clearance_min: 1}
  - {from: B, to: X, length_km: 5, cross_headway_s: 60}
  - {from: X, to: C, length_km: 5, headway_min: 2}
  - {from: C, to: D, length_km: 4}
station_routes:
  - {station: C, neighbour: B, track: 1, elements: w@45 x, hold_s: 90}
  - {station: C, neighbour: X, track: 2, elements: x track:1, hold_s: 60}
  - {station: C, neighbour: D, track: 1}
  - {station: C, neighbour: D, track: 2}
train_types:
  - {train_type: local, speed_kmh: 90, weight: 2, cancel_weight: 2, start_extra_s: 20, keep_order: yes}
  - {train_type: goods, speed_kmh: 60, length_m: 500, needs_platform: no, two_clear_blocks: yes}
running_times:
  - {train_type: goods, from: A, to: B, min_run_min: 11, max_run_min: 20}
trains:
  - {train: T1, train_type: local, max_delay_min: 60}
  - {train: T2, train_type: local, unit_type: local}
  - {train: T3, train_type: goods, never_wait: yes}
timetable:
  - {train: T1, station: A, departure: 08:00, track: 1, section_track: 1}
  - {train: T1, station: B, arrival: 08:10, departure: 08:12, min_dwell_s: 60}
  - {train: T1, station: C, arrival: 08:20, max_run_min: 15}
  - {train: T2, station: C, departure: 08:40}
  - {train: T2, station: B, arrival: 08:48, departure: 08:49}
  - {train: T2, station: A, arrival: 09:00}
  - {train: T3, station: A, departure: 09:30}
  - {train: T3, station: D, arrival: 10:10, via: B > X}
windows:
  - {train: T1, station: C, event: arrival, latest: 08:40, weight: 2}
no_stops:
  - {station: X, train_type: goods}
routes:
  - {train: T1, from: B, to: C, via: [X]}
turnarounds:
  - {from_train: T1, to_train: T2, min_turn_min: 8}
connections:
  - {from_train: T1, to_train: T2, station: C, min_transfer_min: 3, value: 600}
orders:
  - {first_train: T1, second_train: T3, station: A}
requests:
  - {train: R, train_type: goods, from: A, to: D, earliest: 11:00, latest: 12:00}
  - {train: S, train_type: local, from: C, to: A, earliest: 12:00, latest: 12:20, every_min: 30, until: 13:00}
vias:
  - {train: R, station: B, min_dwell_min: 2}
values:
  - {train: R, time: 11:00, value: 50}
  - {train: R, time: 12:00, value: 100}
delays:
  - {train: T2, station: B, delay_min: 4}
closures:
  - {from: A, to: B, track: 1, start: 10:00, end: 10:30}
  - {station: X, start: 14:00}
restrictions:
  - {from: B, to: C, start: 08:00, speed_kmh: 40, extra_s: 30}
cancellations:
  - {train: T2, from: B, to: A}
actuals:
  - {train: T1, station: A, departure: 08:02, track: 2}
estimates:
  - {train: T1, station: B, arrival: 08:13, departure: 08:14}
settings: {now: 08:05}
