% What ties moments together: connections, turnarounds, orders, longest travel times, services and periods.

include "trains.mzn";

array[int] of int: link_before;                 % moments
set of int: LINK = index_set(link_before);
array[LINK] of int: link_after;
array[LINK] of int: link_lag;
set of int: hard_links;                         % the others have a price, or are part of a choice

predicate kept(int: l) =
  happens[link_before[l]] /\ happens[link_after[l]] -> time_of[link_before[l]] + link_lag[l] <= time_of[link_after[l]];

constraint forall(l in hard_links)(kept(l));

% One of two links holds.
array[int] of int: choice_first;
set of int: CHOICE = index_set(choice_first);
array[CHOICE] of int: choice_second;
array[CHOICE] of var bool: takes_first;
constraint forall(c in CHOICE)(
  (takes_first[c] -> kept(choice_first[c])) /\ (takes_first[c] \/ kept(choice_second[c]))
);

% A train repeats another: both moments happen or neither, exactly a lag apart.
array[int] of int: echo_before;
set of int: ECHO = index_set(echo_before);
array[ECHO] of int: echo_after;
array[ECHO] of int: echo_lag;
constraint forall(e in ECHO)(
  happens[echo_before[e]] = happens[echo_after[e]]
  /\ (happens[echo_before[e]] -> time_of[echo_before[e]] + echo_lag[e] = time_of[echo_after[e]])
);
