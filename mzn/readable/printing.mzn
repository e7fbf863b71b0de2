% The printed timetable.

include "traffic.mzn";

function string: two_digits(int: n) = if n < 10 then "0" else "" endif ++ show(n);
function string: clock_text(int: s) =
  two_digits(s div 3600) ++ ":" ++ two_digits(s div 60 mod 60) ++ ":" ++ two_digits(s mod 60);
function string: padded(string: text, int: width) = text ++ concat([" " | i in string_length(text)..width + 1]);

int: train_width = max([5] ++ [string_length(train_name[t]) | t in TRAIN]);
int: station_width = max([7] ++ [string_length(station_name[s]) | s in STATION]);

output [padded("train", train_width), padded("station", station_width), "arrival   departure track\n"] ++ [
  padded(train_name[train[c]], train_width) ++ padded(station_name[station[c]], station_width)
  ++ padded(if is_first(c) then "" else clock_text(fix(arrival[c])) endif, 8)
  ++ padded(if is_last(c) then "" else clock_text(fix(departure[c])) endif, 8)
  ++ if fix(track[c]) > 0 then show(track[c]) else "" endif ++ "\n"
  | c in CALL where fix(runs[train[c]])
] ++ [train_name[t] ++ " is left out\n" | t in TRAIN where not fix(runs[t])];
