% Dispatching: retime, reorder and reroute late trains so that none conflict, with the least delay.
%
%   cpmodels export minizinc SCENARIO -o data.dzn
%   minizinc --solver gecode dispatch.mzn data.dzn

include "trains.mzn";       % routes, windows and running times
include "conflicts.mzn";    % one train at a time on a track, and headways
include "links.mzn";        % connections and turnarounds
include "costs.mzn";        % weighted delays, and the prices of missed connections
include "railway.mzn";      % names, and the printed timetable
include "search.mzn";

constraint assert(job = "dispatch", "the data is for the job " ++ job ++ "; export it with --job dispatch");

solve :: seq_search([train_by_train, cheapest_times]) minimize cost;

output [objective_name, ": ", in_units(fix(cost)), "\n"];
