010
0Z0
# error: 2: `Z` in the stimulus `0Z0`; use 0, 1 and X
