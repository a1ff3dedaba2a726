010 10
011 1
# error: 2: the response has 1 values where 2 are needed
