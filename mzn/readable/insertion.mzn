% Insertion: fit requested trains into a timetable. If some are optional, lose the least value by leaving them out.
% If all are mandatory, make the largest delay of an existing train as small as it can be.
%
%   minizinc --solver chuffed mzn/readable/insertion.mzn examples/minizinc/readable/insertion.dzn

include "tables.mzn";     % stations, sections, trains and calls
include "traffic.mzn";    % the variables arrival, departure and track, and what keeps trains apart
include "requests.mzn";   % the new trains, and which of them are accepted
include "printing.mzn";

% Existing trains keep their times, or may run later in the same order, or may change their order too.
enum STRATEGY = {FIX, RETIME, REORDER};
STRATEGY: strategy;
opt int: max_delay;       % of an existing train at a stop
array[TRAIN] of int: weight;

constraint forall(c in EXISTING_LEG)(
  if strategy = FIX then keeps_its_times(c)
  else departure[c] >= deopt(planned_departure[c]) /\ arrival[c + 1] >= deopt(planned_arrival[c + 1])
  endif
);

% Under RETIME, trains that must share a track enter it in the planned order.
predicate same_order(array[CALL] of var int: time, array[CALL] of opt int: planned, CALL: c, CALL: d) =
  train[c] in EXISTING /\ train[d] in EXISTING /\ (planned[c] default 0) < (planned[d] default 0) -> time[c] <= time[d];

constraint strategy = RETIME -> forall(s in SECTION, c, d in legs_on[s])(
  single_track[s] \/ station[c] = station[d] -> same_order(departure, planned_departure, c, d)
);
constraint strategy = RETIME -> forall(s in STATION where station_tracks[s] = 1, c, d in calls_at[s])(
  same_order(arrival, planned_arrival, c, d)
);

set of CALL: STOP = {c + 1 | c in EXISTING_LEG where is_stop(c + 1)};
function var int: delay(CALL: c) = arrival[c] - deopt(planned_arrival[c]);
constraint occurs(max_delay) -> forall(c in STOP)(delay(c) <= (max_delay default 0));

var int: lost_value = sum(r in REQUEST)(value[r] * (not accepted[r]));
var int: largest_delay = max([0] ++ [weight[train[c]] * delay(c) | c in STOP]);

solve :: seq_search([accept_first, int_search([largest_delay] ++ wait, input_order, indomain_split), orders_then_times])
  minimize if forall(mandatory) then largest_delay else lost_value endif;

output ["lost value: \(lost_value)\n", "largest delay: \(largest_delay)\n"];
