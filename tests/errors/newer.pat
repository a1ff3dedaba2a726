# Kensa patterns, version: 2
010
# error: 1: format version 2, but this Kensa reads 1; upgrade it
