% The periodic event scheduling problem (PESP), with pinned times, symmetry and tracks.
% For a plain PESP, leave the arrays of targets, mirrors and occupations empty.

int: period;
int: events;
int: most;  % the greatest cost that is of interest

array[1..events] of var 0..period - 1: time :: add_to_output;

% x modulo the cycle, for an x of either sign.
function var int: wrapped(var int: x, int: cycle) :: promise_total =
  let {
    var 0..cycle - 1: rest;
    var lb(x) div cycle - 1..ub(x) div cycle + 1: cycles;
    constraint x = rest + cycle * cycles;
  } in rest;

% An activity lasts from one event to the next occurrence of another: its lower bound, and some slack.
array[int] of int: activity_source;
array[int] of int: activity_target;
array[int] of int: activity_lower;
array[int] of int: activity_room;  % the most slack
array[int] of int: activity_weight;
array[int] of int: activity_cycle;  % the period, or a divisor of it
set of int: Activity = index_set(activity_source);

array[Activity] of var int: slack = [
  wrapped(time[activity_target[a]] - time[activity_source[a]] - activity_lower[a], activity_cycle[a]) | a in Activity
];
constraint forall(a in Activity)(slack[a] <= activity_room[a]);

% An event should be at a time. It pays for being off, either way round.
array[int] of int: target_event;
array[int] of int: target_time;
array[int] of int: target_cycle;
array[int] of int: target_weight;
array[int] of int: target_tolerance;
set of int: Target = index_set(target_event);

array[Target] of var int: off = [
  let { var int: late = wrapped(time[target_event[t]] - target_time[t], target_cycle[t]) }
  in min(late, target_cycle[t] - late) | t in Target
];
constraint forall(t in Target)(off[t] <= target_tolerance[t]);

% Two events are symmetric.
array[int] of int: mirror_first;
array[int] of int: mirror_second;
array[int] of int: mirror_total;

constraint forall(m in index_set(mirror_first))(
  wrapped(time[mirror_first[m]] + time[mirror_second[m]] - mirror_total[m], period) = 0
);

% A train takes one track of a place for the length of an activity. A line's later trains do so with an offset.
array[int] of int: occupation_activity;
array[int] of int: occupation_offset;
array[int] of int: occupation_place;
array[int] of set of int: occupation_tracks;
array[int] of int: occupation_clearance;
array[int] of int: occupation_direction;  % -1 where trains cannot follow each other closely
array[int] of int: occupation_headway;
set of int: Occupation = index_set(occupation_activity);

array[Occupation] of var 0..max([0] ++ [max(occupation_tracks[o]) | o in Occupation]): track :: add_to_output;
constraint forall(o in Occupation)(track[o] in occupation_tracks[o]);

function var int: begins(int: o) = time[activity_source[occupation_activity[o]]] + occupation_offset[o];
function var int: lasts(int: o) = activity_lower[occupation_activity[o]] + slack[occupation_activity[o]];

% The second begins `later` than the first, on the same track.
predicate keeps_clear(int: first, int: second, var int: later) =
  if occupation_direction[first] >= 0 /\ occupation_direction[first] = occupation_direction[second] then
    later >= occupation_headway[first] /\ later + lasts(second) >= lasts(first) + occupation_headway[first]
  else
    later >= lasts(first) + occupation_clearance[first]
  endif;

constraint forall(
  one, other in Occupation where one < other /\ occupation_place[one] = occupation_place[other]
    /\ card(occupation_tracks[one] intersect occupation_tracks[other]) > 0
)(
  let { var int: later = wrapped(begins(other) - begins(one), period) } in
  track[one] = track[other] -> keeps_clear(one, other, later) /\ keeps_clear(other, one, period - later)
);

var 0..most: cost =
  sum(a in Activity)(activity_weight[a] * slack[a]) + sum(t in Target)(target_weight[t] * off[t]);

solve :: int_search(slack ++ time ++ track, dom_w_deg, indomain_min) minimize cost;
