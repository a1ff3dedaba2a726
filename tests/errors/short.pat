010
01
# error: 2: the stimulus has 2 values where 3 are needed (adder has 2 inputs and 1 scan flip-flops)
