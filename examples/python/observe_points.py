"""A Kensa pass in Python that changes the hardware, through the host's checked edits."""

from typing import Annotated

import kensa
from kensa import analysis


@kensa.define_pass(needs=["netlist"], makes=["netlist"])
def observe_points(
    design: kensa.Design, points: Annotated[int, kensa.Range(1, 10_000), "How many."] = 4
) -> kensa.Report:
    """Add scan cells that capture the wires that random patterns observe least."""
    netlist, measures = design.netlist(), analysis.testability(design)
    wires = sorted(analysis.data_wires(design), key=lambda net: measures[net].chance_observed)
    edits = kensa.Edits()
    rows: list[tuple[str, float]] = []
    for net in wires[:points]:
        edits.flop(f"observer{len(rows)}", net, scan=True)
        rows.append((netlist.nets[net].name, measures[net].chance_observed))
    edited = design.edit(edits)
    return kensa.Report(
        metrics={"points": len(rows), "area": edited.area_after - edited.area_before},
        tables={"points": kensa.Table(["wire", "chance_observed"], rows)},
    )
