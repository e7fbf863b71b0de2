% Timetabling: choose which requests run, and when, for the most profit. Existing trains do not move.
% The cost is what is earned less than if every request ran at its best time without waiting.
%
%   cpmodels export minizinc SCENARIO --job timetable -o data.dzn
%   minizinc --solver gecode timetabling.mzn data.dzn

include "trains.mzn";       % routes, windows and running times
include "conflicts.mzn";    % one train at a time on a track, and headways
include "links.mzn";        % services and periods
include "costs.mzn";        % value lost by leaving a request out, moving it, or making it wait
include "railway.mzn";      % names, and the printed timetable
include "search.mzn";

constraint assert(job = "timetable", "the data is for the job " ++ job ++ "; export it with --job timetable");

solve :: seq_search([train_by_train, cheapest_times]) minimize cost;

output ["profit: ", show_float(0, 2, peak_profit - fix(cost) / scale), "\n"];
