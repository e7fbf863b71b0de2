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

test follows(int: h, int: k) = hold_direction[h] != NONE /\ hold_direction[h] = hold_direction[k];

predicate leads(int: h, int: k) =
  if hold_end[h] = NONE then
    false
  elseif follows(h, k) then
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

% Implied, but needs no times: trains that exclude each other in two adjacent places pass both in one order.
array[int] of int: adjacent_one;                % encounters
array[index_set(adjacent_one)] of int: adjacent_other;
test lasts(int: h) = hold_start[h] != hold_end[h];
array[ENCOUNTER] of var bool: exclusive = [
  exists(h in event_takes[encounter_first[n]], k in event_takes[encounter_second[n]]
         where hold_resource[h] = hold_resource[k] /\ lasts(h) /\ lasts(k) /\ not follows(h, k))(held[h] /\ held[k])
  | n in ENCOUNTER
];
constraint forall(a in index_set(adjacent_one))(
  let {
    int: n = adjacent_one[a];
    int: m = adjacent_other[a];
    var bool: alike = if event_train[encounter_first[n]] = event_train[encounter_first[m]]
                      then in_order[m] else not in_order[m] endif;
  } in
  (exclusive[n] /\ exclusive[m] /\ in_order[n] -> alike) /\ (exclusive[n] /\ exclusive[m] /\ alike -> in_order[n])
);

% Implied: where two trains meet, each clears a section for the other, so they cannot both run through. Bounds on
% times would find that out only by creeping to the horizon.
array[int] of int: meeting_in;                  % the holds by which one train comes in and goes out
set of int: MEETING = index_set(meeting_in);
array[MEETING] of int: meeting_out;
array[MEETING] of int: meeting_rival_in;
array[MEETING] of int: meeting_rival_out;
array[MEETING] of int: meeting_behind;          % the encounters on either side
array[MEETING] of int: meeting_ahead;

predicate is_ahead(int: n, int: h, int: k) =
  held[h] /\ held[k] /\ if hold_start[h] = encounter_first[n] then in_order[n] else not in_order[n] endif;
function set of int: brief_stays(int: h, int: k) =
  {o | o in event_starts[hold_end[h]] where op_end[o] = hold_start[k] /\ op_longest[o] != UNLIMITED};

constraint forall(
  m in MEETING,
  o in brief_stays(meeting_in[m], meeting_out[m]), p in brief_stays(meeting_rival_in[m], meeting_rival_out[m])
  where op_longest[o] + op_longest[p] < hold_release[meeting_in[m]] + hold_release[meeting_rival_in[m]]
)(
  is_ahead(meeting_behind[m], meeting_in[m], meeting_rival_out[m])
  /\ is_ahead(meeting_ahead[m], meeting_rival_in[m], meeting_out[m])
  -> not (used[o] /\ used[p])
);

% Implied too, and it sees a whole queue at once: holds that no route avoids, one per train, do not overlap.
array[int] of set of int: queue_holds;
function int: least_hold(int: h) = min(o in hold_ops[h])(op_shortest[o]) + hold_release[h];
constraint forall(queue in queue_holds)(
  disjunctive([time[hold_start[h]] | h in queue], [least_hold(h) | h in queue])
);
