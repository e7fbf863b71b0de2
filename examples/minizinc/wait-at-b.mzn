% A constraint of your own. Name this file after the model and the data:
%
%   minizinc --solver gecode mzn/dispatch.mzn examples/minizinc/two-trains.dzn examples/minizinc/wait-at-b.mzn

% T2 leaves B at least two minutes after T1.
constraint departure("T2", "B") >= departure("T1", "B") + 120;

% T1 must still be in C by half past eight.
constraint arrival("T1", "C") <= clock(8, 30);
