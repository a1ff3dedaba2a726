"""Print the most patterns a second that kyupy simulates a .bench netlist at, in two values."""

import sys
import time

import numpy as np
from kyupy import bench
from kyupy.circuit import Circuit
from kyupy.logic_sim import LogicSim

BLOCKS = (4096, 16384, 65536)
REPEATS = 3


def rate(circuit: Circuit, patterns: int) -> float:
    """Patterns a second of propagation alone, after a first run that compiles the kernel."""
    simulator = LogicSim(circuit, sims=patterns, m=2, c_reuse=True)
    simulator.s[0] = np.random.default_rng(1).integers(0, 256, simulator.s[0].shape, np.uint8)
    simulator.s_to_c()
    simulator.c_prop()
    start = time.perf_counter()
    for _ in range(REPEATS):
        simulator.c_prop()
    return REPEATS * patterns / (time.perf_counter() - start)


if __name__ == "__main__":
    netlist = bench.load(sys.argv[1])
    print(max(rate(netlist, patterns) for patterns in BLOCKS))
