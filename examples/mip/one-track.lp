\ Three trains want one single-track section. They are ready at 0, 1 and 2 min, and need 10, 3 and 4 min.
\ The objective is the sum of their starts; ab is 1 if a goes before b. The best order is b, c, a: 1 + 4 + 8 = 13.
Minimize
 starts: a + b + c
Subject To
 a_then_b: b - a - 1000 ab >= -990
 b_then_a: a - b + 1000 ab >= 3
 a_then_c: c - a - 1000 ac >= -990
 c_then_a: a - c + 1000 ac >= 4
 b_then_c: c - b - 1000 bc >= -997
 c_then_b: b - c + 1000 bc >= 4
Bounds
 b >= 1
 c >= 2
Binaries
 ab ac bc
End
