"""Draws weighted random patterns with NumPy, keeps the useful ones, and generates the rest.

python examples/python/top_up.py circuits/mac8.bench test.pat
"""

import sys

import kensa
import numpy as np

source, output = sys.argv[1:]
design = kensa.load(source)
faults = design.faults()
width = len(design.netlist().stimulus_columns())
stimuli = np.random.default_rng(1).random((200, width)) < 0.7

detects = np.asarray(design.simulator(stimuli).detection_matrix(faults))  # faults by patterns
found = detects.any(axis=1)
useful = np.unique(detects[found].argmax(axis=1))
tests = design.generate(faults[at] for at in np.flatnonzero(~found))
print(f"{len(useful)} random patterns detect {found.mean():.1%}; {len(tests.patterns)} more follow")

design.set_patterns(np.vstack([stimuli[useful], np.asarray(tests.patterns.stimuli)]))
print(design.run("fault-sim"))
design.write(output)
