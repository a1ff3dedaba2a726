# Kensa patterns, version: 1
# design: adder
# launch: none
# stimulus: a b c
# response: sum carry
101 01
110 01
010 10
100 10
001 10
