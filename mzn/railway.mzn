% The timetable by name: the terms for constraints of your own, and the printed result.

include "costs.mzn";

string: job;
string: objective_name;
float: peak_profit;                             % what timetabling would earn at no cost

array[int] of int: call_train;                  % a call is a train's visit to a station
set of int: CALL = index_set(call_train);
array[CALL] of string: call_station;
array[CALL] of int: call_visit;                 % 2 for its second time there; 0 if that is not its planned route
array[CALL] of int: call_arrival;               % moments, or NONE
array[CALL] of int: call_departure;
array[OP] of string: op_track;

function int: clock(int: hours, int: minutes) = 3600 * hours + 60 * minutes;

function int: train_number(string: train) =
  let { set of int: found = {t | t in TRAIN where train_name[t] = train} } in
  assert(card(found) > 0, "there is no train " ++ train, min(found));

function int: call_of(string: train, string: station, int: visit) =
  let {
    int: t = train_number(train);
    set of int: there = {c | c in CALL where call_train[c] = t /\ call_station[c] = station};
    array[int] of int: found = [c | c in there where call_visit[c] = visit] ++ [c | c in there where visit = 1];
  } in
  assert(length(found) > 0, train ++ " does not come to " ++ station ++ " (visit \(visit))", found[1]);

function int: moment_of(array[int] of int: moments, string: kind, string: train, string: station, int: visit) =
  let { int: m = moments[call_of(train, station, visit)] } in
  assert(m != NONE, train ++ " has no " ++ kind ++ " at " ++ station, m);

% Seconds after the first midnight. Where a train may be left out or skip the station, guard them with `visits`.
function var int: arrival(string: train, string: station, int: visit) =
  time_of[moment_of(call_arrival, "arrival", train, station, visit)];
function var int: departure(string: train, string: station, int: visit) =
  time_of[moment_of(call_departure, "departure", train, station, visit)];
function var int: arrival(string: train, string: station) = arrival(train, station, 1);
function var int: departure(string: train, string: station) = departure(train, station, 1);

predicate runs(string: train) = running[train_number(train)];
predicate visits(string: train, string: station) =
  let { int: c = call_of(train, station, 1) } in happens[max(call_arrival[c], call_departure[c])];

predicate on_track(array[int] of int: moments, string: kind, string: train, string: station, string: track) =
  let {
    int: m = moment_of(moments, kind, train, station, 1);
    set of int: there = {moments[c] | c in CALL where call_station[c] = station} diff {NONE};
  } in
  assert(
    exists(other in there, o in moment_ops[other])(op_track[o] = track),
    "no train can use a track " ++ track ++ " for its " ++ kind ++ " at " ++ station,
    uses_any({o | o in moment_ops[m] where op_track[o] = track})
  );
predicate uses_track(string: train, string: station, string: track) =
  on_track(call_arrival, "arrival", train, station, track);
predicate leaves_on_track(string: train, string: station, string: track) =
  on_track(call_departure, "departure", train, station, track);

function string: two_digits(int: n) = if n < 10 then "0" else "" endif ++ show(n);
function string: clock_text(int: s) =
  two_digits(s div 3600) ++ ":" ++ two_digits(s div 60 mod 60) ++ ":" ++ two_digits(s mod 60);
function string: padded(string: text, int: width) = text ++ concat([" " | i in string_length(text)..width + 1]);
function string: in_units(int: value) = if value mod scale = 0 then show(value div scale) else show(value / scale) endif;

int: train_width = max([5] ++ [string_length(train_name[t]) | t in call_train]);
int: station_width = max([7] ++ [string_length(name) | name in call_station]);

output [padded("train", train_width), padded("station", station_width), "arrival   departure track\n"] ++ [
  let {
    array[1..2] of int: moments = [call_arrival[c], call_departure[c]];
    array[1..2] of bool: shown = [if m = NONE then false else fix(happens[m]) endif | m in moments];
  } in
  if exists(shown) then
    padded(train_name[call_train[c]], train_width) ++ padded(call_station[c], station_width)
    ++ concat([padded(if shown[i] then clock_text(fix(time_of[moments[i]])) else "" endif, 8) | i in 1..2])
    ++ if shown[1] then concat([op_track[o] | o in moment_ops[moments[1]] where fix(used[o])]) else "" endif ++ "\n"
  else "" endif
  | c in CALL
] ++ [train_name[t] ++ " is left out\n" | t in {call_train[c] | c in CALL} where not fix(running[t])];
