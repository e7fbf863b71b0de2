% Insertion: fit requested trains into a timetable. The strategy is in the data, as the existing trains' windows,
% routes and links. The cost is the value of the requests left out or, if all are mandatory, the largest delay.
%
%   cpmodels export minizinc SCENARIO --job insert -o data.dzn
%   minizinc --solver gecode insertion.mzn data.dzn

include "trains.mzn";       % routes, windows and running times
include "conflicts.mzn";    % one train at a time on a track, and headways
include "links.mzn";        % the orders that a strategy keeps, and longest travel times
include "costs.mzn";        % lost value, and delays to existing trains
include "railway.mzn";      % names, and the printed timetable
include "search.mzn";

constraint assert(job = "insert", "the data is for the job " ++ job ++ "; export it with --job insert");

% Optional requests come last in the data, and each is tried before it is left out.
solve :: seq_search([train_by_train, cheapest_times]) minimize cost;

output [objective_name, ": ", in_units(fix(cost)), "\n"];
