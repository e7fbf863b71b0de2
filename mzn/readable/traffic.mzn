% How trains move, and what keeps them apart. All three models include this.

include "cumulative.mzn";
include "disjunctive.mzn";
include "tables.mzn";
include "checks.mzn";

% Each model defines these two.
array[TRAIN] of var bool: runs;
int: last_given_time;

% This leaves time for all trains to run one after another.
int: longest_gap = max(headway ++ clearance ++ station_clearance);
int: horizon = last_given_time + sum(c in LEG)(
  (min_dwell[c] default 0) + deopt(min_run[c]) + start_extra[c] + stop_extra[c] + 2 * longest_gap
);

%% The decisions

array[CALL] of var 0..horizon: arrival;
array[CALL] of var 0..horizon: departure;
array[CALL] of var 0..max(s in STATION)(station_tracks[s] default 0): track;   % 0 where none is needed

%% Each train on its own

array[CALL] of var 0..horizon: dwell = [departure[c] - arrival[c] | c in CALL];
array[CALL] of var 0..horizon: running_time = [if c in LEG then arrival[c + 1] - departure[c] else 0 endif | c in CALL];

constraint forall(c in CALL)(
  if is_first(c) \/ is_last(c) then dwell[c] = 0 else dwell[c] >= (min_dwell[c] default 0) endif
);

% Stopping costs running time, whether the stop was planned or not.
array[CALL] of var bool: stops = [is_stop(c) \/ dwell[c] > 0 | c in CALL];
constraint forall(c in LEG)(
  running_time[c] >= deopt(min_run[c]) + start_extra[c] * (stops[c] \/ halted_before(c)) + stop_extra[c] * stops[c + 1]
);

% A train can slow down only so far. If it takes longer than that, it has halted on the line.
predicate halted_before(CALL: c) = if is_first(c) then false else running_time[c - 1] > slowest_run(c - 1) endif;
function int: slowest_run(CALL: c) = max(
  2 * deopt(min_run[c]) + start_extra[c] + stop_extra[c],
  (planned_arrival[c + 1] default 0) - (planned_departure[c] default 0)
);

%% Sections

% Two legs are rivals if they use the same track of a section. If both trains run, one of them leads.
array[int] of set of CALL: rivals = [
  {c, d} | d in LEG, c in legs_on[section(d)] where c < d /\ (single_track[section(d)] \/ station[c] = station[d])
];
array[index_set(rivals)] of var bool: in_order;

constraint forall(p in index_set(rivals))(
  let { CALL: c = min(rivals[p]); CALL: d = max(rivals[p]) } in
  (both_run(c, d) /\ in_order[p] -> leads(c, d)) /\ (both_run(c, d) /\ not in_order[p] -> leads(d, c))
);

predicate both_run(CALL: c, CALL: d) = runs[train[c]] /\ runs[train[d]];
predicate leads(CALL: c, CALL: d) =
  let { SECTION: s = section(c) } in
  if station[c] != station[d] then   % d runs the other way, and enters after c has left
    arrival[c + 1] + clearance[s] <= departure[d]
  elseif single_block[s] then        % d follows, but there is room for only one
    arrival[c + 1] + headway[s] <= departure[d]
  else                               % d follows, and does not overtake
    departure[c] + headway[s] <= departure[d] /\ arrival[c + 1] + headway[s] <= arrival[d + 1]
  endif;

% This is implied, but it sees a whole queue at once: each train that runs keeps the others out for a while.
function int: keeps_out(SECTION: s, CALL: c) =
  if single_block[s] then deopt(min_run[c]) else min(deopt(min_run[c]), headway[s]) endif;
constraint forall(s in SECTION, origin in section_ends[s])(
  let { set of CALL: queue = {c | c in legs_on[s] where single_track[s] \/ station[c] = origin} } in
  card(queue) > 1 -> disjunctive([departure[c] | c in queue], [keeps_out(s, c) * runs[train[c]] | c in queue])
);

%% Stations

% A train that passes needs a track too, for an instant. One that starts or ends here needs none.
test needs_track(CALL: c) = occurs(station_tracks[station[c]]) /\ not is_first(c) /\ not is_last(c);
array[STATION] of set of CALL: calls_at = [{c | c in CALL where station[c] = s /\ needs_track(c)} | s in STATION];

constraint forall(c in CALL)(track[c] in if needs_track(c) then 1..deopt(station_tracks[station[c]]) else {0} endif);

% A track holds one train at a time.
constraint forall(s in STATION, c, d in calls_at[s] where c < d)(
  both_run(c, d) /\ track[c] = track[d] ->
    departure[c] + station_clearance[s] <= arrival[d] \/ departure[d] + station_clearance[s] <= arrival[c]
);

% This is implied too, but it sees that a station is full before any track is chosen.
constraint forall(s in STATION where card(calls_at[s]) > (station_tracks[s] default 0))(
  cumulative(
    [arrival[c] | c in calls_at[s]],
    [dwell[c] + station_clearance[s] | c in calls_at[s]],
    [bool2int(runs[train[c]]) | c in calls_at[s]],
    deopt(station_tracks[s])
  )
);

%% The search. Each model first tries low costs, which narrows the times, and then goes on with this.

ann: orders_then_times = seq_search([
  bool_search(in_order, input_order, indomain_max),
  int_search(track, input_order, indomain_min),
  int_search(departure ++ arrival, input_order, indomain_split)
]);
