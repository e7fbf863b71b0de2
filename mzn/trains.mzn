% Each train on its own: a route through a graph whose nodes are events and whose arcs are operations.
% Parallel tracks share their events, so times propagate before a track is chosen. Times are seconds.

int: format_version;
constraint assert(format_version = 1, "these models read data of format version 1; export the scenario again");

array[int] of string: train_name;
set of int: TRAIN = index_set(train_name);
array[TRAIN] of bool: train_optional;
array[TRAIN] of set of int: train_entry;        % its first operation; none if no route fits its windows

array[int] of int: event_train;                 % events are numbered train by train, along the route
set of int: EVENT = index_set(event_train);
array[EVENT] of int: event_earliest;
array[EVENT] of int: event_latest;
array[EVENT] of bool: event_on_every_route;
array[EVENT] of set of int: event_ends;         % operations
array[EVENT] of set of int: event_starts;

int: NONE = 0;                                  % in place of an event or a moment
int: UNLIMITED = -1;
array[int] of int: op_start;                    % an event
set of int: OP = index_set(op_start);
array[OP] of int: op_end;                       % NONE for a train's last operation, which never ends
array[OP] of int: op_earliest;
array[OP] of int: op_latest;
array[OP] of int: op_shortest;
array[OP] of int: op_longest;
array[OP] of set of int: op_next;               % what may follow it; empty if anything at its end may

array[OP] of var bool: used;
array[EVENT] of var 0..max([0] ++ event_latest): time;
% Orders events, also within one second, so that trains cannot swap places in an instant. A deadlock uses up these
% few numbers much sooner than it would use up the seconds.
array[EVENT] of var EVENT: turn;

array[TRAIN] of var bool: running =
  [if train_optional[t] then exists(o in train_entry[t])(used[o]) else true endif | t in TRAIN];
array[EVENT] of var bool: reached =
  [if event_on_every_route[e] then running[event_train[e]] else exists(o in event_starts[e])(used[o]) endif
   | e in EVENT];

function var bool: uses_any(set of int: ops) =
  if card(ops) = 0 then false
  elseif ops = event_starts[op_start[min(ops)]] then reached[op_start[min(ops)]]
  else exists(o in ops)(used[o]) endif;

predicate precedes(int: first, int: second, int: seconds) =
  time[first] + seconds <= time[second] /\ turn[first] < turn[second];

constraint forall(e in EVENT)(time[e] >= event_earliest[e] /\ time[e] <= event_latest[e]);

% A train that runs follows one route from its entry to its exit.
constraint forall(t in TRAIN where not train_optional[t])(card(train_entry[t]) > 0);
constraint forall(e in EVENT)(
  sum(o in event_starts[e])(used[o]) = reached[e]
  /\ (card(event_ends[e]) > 0 -> sum(o in event_ends[e])(used[o]) = reached[e])
);
constraint forall(o in OP where card(op_next[o]) > 0)(used[o] -> exists(n in op_next[o])(used[n]));

% It keeps the windows and durations of the operations that it uses.
constraint forall(o in OP)(used[o] -> time[op_start[o]] >= op_earliest[o] /\ time[op_start[o]] <= op_latest[o]);
constraint forall(o in OP where op_end[o] != NONE)(used[o] -> precedes(op_start[o], op_end[o], op_shortest[o]));
constraint forall(o in OP where op_end[o] != NONE /\ op_longest[o] != UNLIMITED)(
  used[o] -> time[op_end[o]] <= time[op_start[o]] + op_longest[o]
);

% Where all alternatives lead to one event, the quickest bounds the time before any is chosen.
constraint forall(e in EVENT)(
  let { set of int: ends = {op_end[o] | o in event_starts[e]} } in
  if card(ends) = 1 /\ not (NONE in ends) then
    reached[e] -> precedes(e, min(ends), min(o in event_starts[e])(op_shortest[o]))
  else true endif
);

% A moment is the start of whichever of some parallel operations is used, such as an arrival on any track.
array[int] of set of int: moment_ops;
set of int: MOMENT = index_set(moment_ops);
array[MOMENT] of var bool: happens = [uses_any(moment_ops[m]) | m in MOMENT];
array[MOMENT] of var int: time_of = [
  let { set of int: events = {op_start[o] | o in moment_ops[m]} } in
  if card(events) = 1 then time[min(events)] else sum(o in moment_ops[m])(used[o] * time[op_start[o]]) endif
  | m in MOMENT
];
