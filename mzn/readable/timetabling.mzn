% Timetabling: choose which requests run, and when, for the most profit. Existing trains do not move.
% A request earns its value if it leaves at its best time, and less the nearer it leaves to an end of its window,
% where it earns nothing. It also pays for waiting on the way.
%
%   minizinc --solver chuffed mzn/readable/timetabling.mzn examples/minizinc/readable/timetabling.dzn

include "tables.mzn";     % stations, sections, trains and calls
include "traffic.mzn";    % the variables arrival, departure and track, and what keeps trains apart
include "requests.mzn";   % the requested trains, and which of them are accepted
include "printing.mzn";

array[REQUEST] of int: best;                  % the wished departure
array[REQUEST] of opt int: cost_per_minute;   % of waiting; if blank, the whole value is lost over max_wait

constraint forall(c in EXISTING_LEG)(keeps_its_times(c));

% Solvers count in whole numbers, so money is counted in units of 1 / scale.
int: scale;
function int: per_second(int: money, int: seconds) =
  if seconds = 0 then 0
  else assert(scale * money mod seconds = 0, "scale * \(money) / \(seconds) must be whole", scale * money div seconds)
  endif;

constraint forall(r in REQUEST)(assert(best[r] in earliest[r]..latest[r], "\(requested[r]): best is outside the window"));

function int: waiting_rate(REQUEST: r) =
  if occurs(cost_per_minute[r]) then per_second(deopt(cost_per_minute[r]), 60)
  else assert(occurs(max_wait[r]), "\(requested[r]) needs a max_wait", per_second(value[r], deopt(max_wait[r])))
  endif;

array[REQUEST] of var int: early = [max(0, best[r] - start[r]) | r in REQUEST];
array[REQUEST] of var int: late = [max(0, start[r] - best[r]) | r in REQUEST];

% A request that is left out is in nobody's way, so it pays nothing.
constraint forall(r in REQUEST)(not accepted[r] -> start[r] = best[r] /\ wait[r] = 0);

var int: profit = sum(r in REQUEST)(
  scale * value[r] * accepted[r]
  - per_second(value[r], best[r] - earliest[r]) * early[r]
  - per_second(value[r], latest[r] - best[r]) * late[r]
  - waiting_rate(r) * wait[r]
);

solve :: seq_search([accept_first, int_search(wait ++ early ++ late, input_order, indomain_split), orders_then_times])
  maximize profit;

output ["profit: ", show_float(0, 2, fix(profit) / scale), "\n"];
