% Keeps trains apart on the resources that they share: station tracks, sections and blocks.

include "disjunctive.mzn";
include "trains.mzn";

array[int] of int: hold_resource;
set of int: HOLD = index_set(hold_resource);
array[HOLD] of set of int: hold_ops;            % the resource is held if one of these is used
array[HOLD] of int: hold_start;                 % events
array[HOLD] of int: hold_end;
array[HOLD] of int: hold_release;               % seconds until another train may take the resource
array[HOLD] of int: hold_direction;             % trains of one direction follow each other; NONE excludes all
array[HOLD] of int: hold_headway;
array[EVENT] of set of int: event_takes;        % holds

% An encounter is two events that may take one resource. All their tracks share one decision on the order.
array[int] of int: encounter_first;             % the one that could be there sooner
set of int: ENCOUNTER = index_set(encounter_first);
array[ENCOUNTER] of int: encounter_second;
array[EVENT] of set of int: event_encounters;   % those with trains whose events have lower numbers
array[ENCOUNTER] of var bool: in_order;

array[HOLD] of var bool: held = [uses_any(hold_ops[h]) | h in HOLD];

predicate leads(int: h, int: k) =
  if hold_end[h] = NONE then
    false
  elseif hold_direction[h] != NONE /\ hold_direction[h] = hold_direction[k] then
    precedes(hold_start[h], hold_start[k], hold_headway[h]) /\ precedes(hold_end[h], hold_end[k], hold_headway[h])
  else
    precedes(hold_end[h], hold_start[k], hold_release[h])
  endif;

constraint forall(n in ENCOUNTER)(
  let {
    set of int: firsts = event_takes[encounter_first[n]];
    set of int: seconds = event_takes[encounter_second[n]];
  } in
  forall(h in firsts, k in seconds where hold_resource[h] = hold_resource[k])(
    (held[h] /\ held[k] /\ in_order[n] -> leads(h, k)) /\ (held[h] /\ held[k] /\ not in_order[n] -> leads(k, h))
  )
  % Trains on different tracks leave nothing to decide.
  /\ (in_order[n] \/ exists(h in firsts, k in seconds where hold_resource[h] = hold_resource[k])(held[h] /\ held[k]))
);

% Implied, but it sees a whole queue at once: holds that no route avoids, one per train, do not overlap.
array[int] of set of int: queue_holds;
function int: least_hold(int: h) = min(o in hold_ops[h])(op_shortest[o]) + hold_release[h];
constraint forall(queue in queue_holds)(
  disjunctive([time[hold_start[h]] | h in queue], [least_hold(h) | h in queue])
);
