% What a timetable costs. Prices are whole numbers: the scenario's, times `scale`.

include "links.mzn";

int: scale;
int: most_cost;                                 % keeps every sum within the solver's integers

% A price on a moment's time, or on the lag since another moment: `step` and `slope` per second from `due` on,
% and `early_slope` per second before it.
array[int] of int: timed_moment;
set of int: TIMED = index_set(timed_moment);
array[TIMED] of int: timed_since;
array[TIMED] of int: timed_due;
array[TIMED] of int: timed_step;
array[TIMED] of int: timed_slope;
array[TIMED] of int: timed_early_slope;

% The prices of breaking a link, and of leaving out a train.
array[int] of int: broken_link;
array[index_set(broken_link)] of int: broken_price;
array[int] of int: cancel_train;
array[index_set(cancel_train)] of int: cancel_price;

function var int: time_cost(int: c) =
  let {
    bool: is_lag = timed_since[c] != NONE;
    var bool: counts = happens[timed_moment[c]] /\ if is_lag then happens[timed_since[c]] else true endif;
    var int: late = time_of[timed_moment[c]] - timed_due[c] - if is_lag then time_of[timed_since[c]] else 0 endif;
  } in
  if timed_step[c] > 0 then timed_step[c] * (counts /\ late >= 0) else 0 endif
  + if timed_slope[c] > 0 then timed_slope[c] * (counts * max(0, late)) else 0 endif
  + if timed_early_slope[c] > 0 then timed_early_slope[c] * (counts * max(0, -late)) else 0 endif;

array[int] of var int: owed =
  [cancel_price[c] * (not running[cancel_train[c]]) | c in index_set(cancel_train)]
  ++ [broken_price[c] * (not kept(broken_link[c])) | c in index_set(broken_link)]
  ++ [time_cost(c) | c in TIMED];
set of int: AMOUNT = index_set(owed);
array[AMOUNT] of int: most_owed = [if has_bounds(x) then min(most_cost, ub(x)) else most_cost endif | x in owed];
array[AMOUNT] of var 0..most_cost: amount;
constraint forall(a in AMOUNT)(amount[a] = owed[a] /\ amount[a] <= most_owed[a]);

% Chuffed counts only to 500 million, so domains for 32 bits end there unless the prices can come to more.
int: cost_ceiling =
  if most_cost < pow(2, 31) /\ sum(most_owed) <= 500000000 then min(most_cost, 500000000) else most_cost endif;

% For a cost of your own, in the objective's units: constraint extra_cost = ...;
var 0..cost_ceiling div scale: extra_cost;

% An aim is the sum or the largest of some amounts. The last is minimised, and each stays within its limit.
array[int] of set of int: aim_amounts;
set of int: AIM = index_set(aim_amounts);
array[AIM] of bool: aim_is_largest;
array[AIM] of int: aim_limit;
array[AIM] of var 0..cost_ceiling: aim;
constraint forall(n in AIM)(
  let { array[int] of var int: parts = [0] ++ [amount[a] | a in aim_amounts[n]] } in
  aim[n] <= aim_limit[n]
  /\ aim[n] = if aim_is_largest[n] then max(parts) else sum(parts) endif + if n = 1 then scale * extra_cost else 0 endif
);

var int: cost = aim[max(AIM)];
