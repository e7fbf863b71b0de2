% Trains that are asked for, beside those that exist. Insertion and timetabling include this.

include "traffic.mzn";

% A requested train has calls like any other, with blank times.
array[int] of TRAIN: requested;
set of int: REQUEST = index_set(requested);
array[REQUEST] of int: earliest;        % the window for its departure
array[REQUEST] of int: latest;
array[REQUEST] of opt int: max_wait;    % how much longer than its fastest run it may take
array[REQUEST] of int: value;
array[REQUEST] of bool: mandatory;

set of TRAIN: EXISTING = TRAIN diff array2set(requested);
set of CALL: EXISTING_LEG = {c | c in LEG where train[c] in EXISTING};
constraint forall(t in EXISTING)(has_planned_times(t));

last_given_time = max(latest ++ [planned_arrival[c] default 0 | c in CALL]);

array[REQUEST] of var bool: accepted;
constraint forall(r in REQUEST where mandatory[r])(accepted[r]);
runs = [forall(r in REQUEST where requested[r] = t)(accepted[r]) | t in TRAIN];

function int: fastest_run(TRAIN: t) = sum(c in first[t]..last[t] - 1)(
  (min_dwell[c] default 0) + deopt(min_run[c]) + start_extra[c] * is_stop(c) + stop_extra[c] * is_stop(c + 1)
);
array[REQUEST] of var int: start = [departure[first[t]] | t in requested];
array[REQUEST] of var 0..horizon: wait;

constraint forall(r in REQUEST)(
  start[r] in earliest[r]..latest[r]
  /\ wait[r] <= (max_wait[r] default horizon)
  /\ arrival[last[requested[r]]] = start[r] + fastest_run(requested[r]) + wait[r]
);

predicate keeps_its_times(CALL: c) =
  departure[c] = deopt(planned_departure[c]) /\ arrival[c + 1] = deopt(planned_arrival[c + 1]);

ann: accept_first = int_search(accepted, input_order, indomain_max);
