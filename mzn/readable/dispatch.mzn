% Dispatching: some trains are late. Retime and reorder all of them so that none conflict, with the least delay.
%
%   minizinc --solver chuffed mzn/readable/dispatch.mzn examples/minizinc/readable/two-trains.dzn

include "tables.mzn";     % stations, sections, trains and calls
include "traffic.mzn";    % the variables arrival, departure and track, and what keeps trains apart
include "printing.mzn";

% Lateness counts on arrival: at a train's last station, or at every stop.
enum OBJECTIVE = {FINAL_DELAY, STOP_DELAY};
OBJECTIVE: objective;
array[TRAIN] of int: weight;

array[int] of TRAIN: delayed_train;
set of int: DELAY = index_set(delayed_train);
array[DELAY] of STATION: delayed_at;
array[DELAY] of int: delayed_by;

runs = [true | t in TRAIN];
last_given_time = max(c in CALL)(planned_arrival[c] default 0) + max([0] ++ delayed_by);
constraint forall(t in TRAIN)(has_planned_times(t));

% A train may pass or arrive early, but never leaves a stop early.
constraint forall(c in LEG where is_stop(c))(departure[c] >= deopt(planned_departure[c]));

% A delay holds back a departure, or at the last station the arrival.
constraint forall(d in DELAY)(
  let { CALL: c = call(delayed_train[d], delayed_at[d]) } in
  departure[c] >= deopt(if is_last(c) then planned_arrival[c] else planned_departure[c] endif) + delayed_by[d]
);

test counts(CALL: c) = if objective = FINAL_DELAY then is_last(c) else is_stop(c) /\ not is_first(c) endif;
array[CALL] of var int: lateness =
  [if counts(c) then max(0, arrival[c] - deopt(planned_arrival[c])) else 0 endif | c in CALL];
var int: total_delay = sum(c in CALL)(weight[train[c]] * lateness[c]);

solve :: seq_search([int_search(lateness, input_order, indomain_split), orders_then_times]) minimize total_delay;

output [if objective = FINAL_DELAY then "final-delay" else "stop-delay" endif, ": \(total_delay)\n"];
