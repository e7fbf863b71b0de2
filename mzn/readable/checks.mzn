% Slips in the data, each with a message. Nothing here shapes the timetable.

include "tables.mzn";

constraint assert(format_version = 1, "these models read data of format version 1; export the scenario again");

constraint forall(t in TRAIN)(
  assert(first[t] < last[t], "\(t) needs two calls at least")
  /\ assert(forall(c in first[t]..last[t])(train[c] = t), "the calls of \(t) must be listed together")
  /\ assert(card({station[c] | c in first[t]..last[t]}) = last[t] - first[t] + 1, "\(t) comes to a station twice")
);

constraint forall(c in LEG)(assert((min_run[c] default 0) > 0, "\(train[c]) needs a min_run from \(station[c])"));

% With no gap at all, trains could change places in an instant.
constraint forall(s in SECTION)(
  assert(clearance[s] > 0 \/ not single_track[s], "the single track \(section_ends[s]) needs a clearance above 0")
  /\ assert(
    headway[s] > 0 \/ (single_track[s] /\ single_block[s]), "the section \(section_ends[s]) needs a headway above 0"
  )
);

% For the trains of a timetable. A requested train has no planned times.
test has_planned_times(TRAIN: t) = forall(c in first[t]..last[t])(
  assert(is_first(c) \/ occurs(planned_arrival[c]), "\(t) needs a planned arrival at \(station[c])")
  /\ assert(is_last(c) \/ occurs(planned_departure[c]), "\(t) needs a planned departure from \(station[c])")
);
