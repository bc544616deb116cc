# Random shifts beside a dual diagonal. The first block column carries information but is not sent.
13 7 40

32 -1  6 -1 -1  0  1  0 -1 -1 -1 -1 -1
 3  1 -1 17 38 -1 -1  0  0 -1 -1 -1 -1
 7  3 -1 -1 -1 -1 -1 -1  0  0 -1 -1 -1
-1 -1 27 20 31 -1  0 -1 -1  0  0 -1 -1
 7 23 -1 -1 11 -1 -1 -1 -1 -1  0  0 -1
32 -1 29 16 -1 11 -1 -1 -1 -1 -1  0  0
34 -1 -1 -1 -1 37  1 -1 -1 -1 -1 -1  0

0 1 1 1 1 1 1 1 1 1 1 1 1
