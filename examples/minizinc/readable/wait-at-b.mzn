% A constraint of your own. Name this file after mzn/readable/dispatch.mzn and two-trains.dzn.

% Passengers change from T1 to T2 at B, which takes three minutes.
constraint departure[call(T2, B)] >= arrival[call(T1, B)] + 180;

% T1 uses track 2 there.
constraint track[call(T1, B)] = 2;
