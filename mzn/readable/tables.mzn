% The data that all three models read: a network, and the trains that run on it.
% Times and durations are seconds, and <> is a blank.

int: format_version;

function int: clock(int: h, int: m, int: s) = 3600 * h + 60 * m + s;
function int: clock(int: h, int: m) = clock(h, m, 0);

%% Stations

enum STATION;
array[STATION] of string: station_name;
array[STATION] of opt int: station_tracks;   % blank if there is no limit
array[STATION] of int: station_clearance;    % from one train leaving a track to the next entering it

%% Sections

array[int] of set of STATION: section_ends;
set of int: SECTION = index_set(section_ends);
array[SECTION] of bool: single_track;        % or else it has one track for each direction
array[SECTION] of bool: single_block;        % whether a track has room for one train only
array[SECTION] of int: headway;              % behind the train ahead; in a block, from when that has left
array[SECTION] of int: clearance;            % from one train leaving to an opposing train entering

%% Trains and their calls

enum TRAIN;
array[TRAIN] of string: train_name;

% A train has a call for each station that it stops at or passes. They are listed train by train, in running order.
array[int] of TRAIN: train;
set of int: CALL = index_set(train);
array[CALL] of STATION: station;
array[CALL] of opt int: planned_arrival;
array[CALL] of opt int: planned_departure;
array[CALL] of opt int: min_dwell;           % blank unless a stop is planned on the way
array[CALL] of opt int: min_run;             % to the next station
array[CALL] of int: start_extra;             % on top of that, if the train starts from rest here
array[CALL] of int: stop_extra;              % and if it stops at the next station

%% Terms that follow from the data

array[TRAIN] of CALL: first = [min(c in CALL where train[c] = t)(c) | t in TRAIN];
array[TRAIN] of CALL: last = [max(c in CALL where train[c] = t)(c) | t in TRAIN];
test is_first(CALL: c) = c = first[train[c]];
test is_last(CALL: c) = c = last[train[c]];
test is_stop(CALL: c) = is_first(c) \/ is_last(c) \/ occurs(min_dwell[c]);

% The call of a train at a station, as in departure[call(T1, B)].
function CALL: call(TRAIN: t, STATION: s) =
  let { set of CALL: found = {c | c in first[t]..last[t] where station[c] = s} } in
  assert(card(found) = 1, "\(t) must come to \(s) exactly once", min(found));

% The leg c is the run from call c to call c + 1.
set of CALL: LEG = {c | c in CALL where not is_last(c)};
array[SECTION] of set of CALL: legs_on =
  [{c | c in LEG where {station[c], station[c + 1]} = section_ends[s]} | s in SECTION];
function SECTION: section(CALL: c) =
  let { set of SECTION: found = {s | s in SECTION where c in legs_on[s]} } in
  assert(card(found) = 1, "exactly one section must join \(station[c]) and \(station[c + 1])", min(found));
