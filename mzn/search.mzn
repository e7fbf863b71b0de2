% Decides routes and orders, never times: once those are fixed, propagation leaves little to search.

include "conflicts.mzn";
include "costs.mzn";

function array[int] of var bool: orders_at(int: e) = [in_order[n] | n in event_encounters[e]];

% Trains that prefer opposite sides of a station seldom lock each other out.
set of int: other_side;                         % events that try their last track first
function array[int] of var bool: tracks_at(int: e) =
  [held[if e in other_side then max(event_takes[e]) + min(event_takes[e]) - h else h endif] | h in event_takes[e]];

test leaves_no_choice(int: e) = forall(h in event_takes[e])(hold_ops[h] = event_starts[e]);

% Adds one train after another, along its route, so that a deadlock is undone near its cause. The order on a single
% track comes before the track at the station behind it, and that before whether the train stops there.
array[int] of var bool: decisions = [
  decision
  | e in 1..length(event_train) + 2,
    decision in if e in EVENT /\ leaves_no_choice(e) then [reached[e]] ++ orders_at(e) else [] endif
      ++ if e - 1 in EVENT then tracks_at(e - 1) ++ orders_at(e - 1) else [] endif
      ++ if e - 2 in EVENT then [used[o] | o in event_starts[e - 2]] else [] endif
];

% Some builds of Chuffed crash if bool_search is given a constant.
ann: train_by_train =
  int_search([bool2int(decision) | decision in decisions ++ takes_first], input_order, indomain_max);

% Earlier is not always cheaper, so costs are settled first, and then each event comes as early as they allow.
ann: cheapest_times = seq_search([
  int_search(amount ++ [extra_cost], input_order, indomain_split),
  int_search(time, input_order, indomain_split),
  int_search(turn, input_order, indomain_min)
]);
