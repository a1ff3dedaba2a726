"""A Kensa pass in Python. It runs as it is, and builds into a sandboxed plugin."""

from typing import Annotated

import kensa


@kensa.define_pass(needs=["netlist", "patterns"], makes=["patterns"])
def best_patterns(
    design: kensa.Design,
    keep: Annotated[int, kensa.Range(1, 10_000), "How many patterns to keep."] = 8,
) -> kensa.Report:
    """Keep the patterns that detect the most faults, the best first."""
    patterns = design.patterns()
    if not patterns:
        raise kensa.Error("there are no patterns to choose from")
    # For each pattern, a number with a bit for each fault that it detects.
    left = dict(enumerate(design.simulator().detection_matrix(design.faults()).by_pattern()))
    kept: list[int] = []
    found, points = 0, [(0, 0)]
    while left and len(kept) < keep:
        kept.append(max(left, key=lambda row: (left[row] & ~found).bit_count()))
        found |= left.pop(kept[-1])
        points.append((len(kept), found.bit_count()))
    design.set_patterns(patterns.stimuli.select(kept), patterns.launch)
    return kensa.Report(
        metrics={"patterns": len(kept), "detected": found.bit_count()},
        series={"coverage": kensa.Series("patterns", "faults detected", points)},
    )
