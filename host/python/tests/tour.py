"""Passes that use every service, so that a native run can be held against a sandboxed one."""

import json
import random
from collections.abc import Mapping
from typing import Annotated, Literal

from best_patterns import best_patterns
from observe_points import observe_points

import kensa
from kensa import analysis, diagnosis, tester

__all__ = ["best_patterns", "observe_points"]
__version__ = "1.2.3"
TENTH = kensa.Budget("10%")


def shown(**answers: object) -> kensa.Report:
    return kensa.Report({name: repr(answer) for name, answer in answers.items()})


@kensa.define_pass(needs=[("netlist", "rtl")])
def echo(
    design: kensa.Design,
    count: Annotated[int, kensa.Range(1, 9), "How many."],
    *,
    is_loud: bool = False,
    weight: float = 0.5,
    style: Literal["plain", "fancy"] = "plain",
    budget: kensa.Budget = TENTH,
    label: str | None = None,
) -> kensa.Report:
    """Say what it was given.

    And nothing more.
    """
    print("printed", end="")
    kensa.note("a note")
    kensa.warn("a warning")
    kensa.progress("echoing", 1, 2)
    given = [count, is_loud, weight, style, budget.of(70), label]
    return kensa.Report(
        {"given": given, "drawn": random.Random(kensa.seed()).random()},
        {"kinds": kensa.Table(["kind"], [[kind] for kind in design.kinds()])},
    )


@kensa.define_pass(needs=["netlist"], makes=["netlist", "patterns", "remark"])
def tour_designs(design: kensa.Design) -> kensa.Report:
    """Read and change a design."""
    netlist = design.netlist()
    netlist.outputs.append(kensa.Output("both", netlist.add("both", "and", *netlist.inputs[:2])))
    design.set_netlist(netlist)
    graded = design.fork().run("atpg", effort="fast")
    tests = design.generate(design.faults()[:50], held={0: True}, fill="x")
    design.set_patterns(tests.patterns)
    design.set_artifact("remark", {"said": [1, None]}, ["netlist"])
    try:
        design.run("atgp")
    except kensa.Error as error:
        refusal = str(error)
    return shown(
        netlist=vars(design.netlist()),
        graded=graded,
        verdicts=tests.verdicts,
        stimuli=list(design.patterns().stimuli),
        classes=design.fault_classes("buffers")[:20],
        remarks=[design.artifact("remark"), design.artifact("absent")],
        refusal=refusal,
    )


@kensa.define_pass(needs=["netlist", "patterns"])
def tour_engines(design: kensa.Design) -> kensa.Report:
    """Ask the simulator and the solvers."""
    faults, simulator = design.faults()[::100], design.simulator(probes=[40])
    pairs = [diagnosis.Pair(faults[0], faults[1]), diagnosis.Pair(faults[2])]
    rules = diagnosis.Rules(held={0: True}, tied={1: 2})
    width = design.patterns().stimuli.width
    bridge = diagnosis.Bridge(0, 1, "wired-and")
    solver = kensa.Solver()
    solver.add(1, 2)
    solver.add(-1)
    either = kensa.Constraint([(1, 1), (1, 2)], 1)
    return kensa.Report(
        {
            "sat": [solver.solve([-2]), solver.solve(), solver.values([1, 2])],
            "optimum": kensa.minimise(2, [(3, 1), (2, 2)], [either]),
            "responses": list(simulator.responses()),
            "first": simulator.first_detections(faults),
            "matrix": list(map(hex, simulator.detection_matrix(faults))),
            "failures": simulator.failures(faults),
            "widest": simulator.widest_failures(faults),
            "classes": simulator.response_classes(faults),
            "effects": simulator.net_effects(0, [(faults[0], 0xFF)]),
            "signatures": diagnosis.signatures(simulator, faults),
            "differences": diagnosis.net_differences(simulator, pairs),
            "separate": diagnosis.separate(simulator, pairs, rules, conflicts=1000),
            "rebuilt": diagnosis.rebuild(simulator, [True] * width, pairs, steps=10**6),
            "defects": diagnosis.defect_failures(simulator, [[faults[0], bridge]]),
        }
    )


@kensa.define_pass(needs=["netlist", "patterns"])
def tour_analysis(design: kensa.Design) -> kensa.Report:
    """Measure, and run the passes of this plugin and of another."""
    return kensa.Report(
        {
            "wires": analysis.data_wires(design),
            "testability": analysis.testability(design),
            "graded": analysis.graded_faults(design),
            "switching": analysis.switching(design),
            "own": design.fork().run(best_patterns, keep=2).metrics,
            "other": design.fork().run("diagnosability").metrics,
        }
    )


@kensa.define_pass(needs=["netlist"], makes=["netlist"])
def tour_edits(design: kensa.Design) -> kensa.Report:
    """Reverse a chain, and put logic on a wire that only the test mode turns on."""
    edits = kensa.Edits()
    edits.restitch(0, reversed(design.netlist().chains()[0]))
    design.edit(edits)

    edits, wire = kensa.Edits(), analysis.data_wires(design)[-1]
    cell = edits.flop("point", wire, scan=True)
    parity = "module parity(input a, b, output y); assign y = a ^ b; endmodule"
    block = edits.block("odd", parity, {"a": cell, "b": edits.input("probe", test=True)})
    forced = edits.mux("forced", select=edits.test_mode(), high=f"{block}/y", low=wire)
    edits.divert(wire, forced)
    edits.output("watch", edits.gate("seen", "and", forced, edits.test_mode(), edits.scan_enable()))
    return kensa.Report(design.edit(edits)._asdict())


@kensa.define_pass(needs=["netlist", "patterns"])
def tour_tester(design: kensa.Design) -> kensa.Report:
    """Ask about faults of both kinds, and apply the test to a good and a faulty chip."""
    plain, net = design.faults()[::40], analysis.data_wires(design)[-1]
    faults: list[kensa.Fault | tester.ConditionalFault] = [
        tester.ConditionalFault("if", [tester.Case(plain[-1], {net: True})]),
        *plain,
    ]
    output = kensa.Fault(kensa.Line("stem", design.netlist().outputs[0].net), False)
    return kensa.Report(
        {
            "first": tester.first_detections(design, faults),
            "failures": tester.failures(design, faults),
            "cubes": tester.cubes(design, faults),
            "good": tester.apply(design),
            "faulty": tester.apply(design, design.fork(), stuck=[output], limit=2),
        }
    )


@kensa.define_reader(extensions=["remarks"], makes=["remark"])
def read_remarks(design: kensa.Design, files: Mapping[str, str]) -> None:
    """Lines of text."""
    design.set_artifact("remark", {name: text.split("\n") for name, text in files.items()})


@kensa.define_reader(extensions=["blob"], makes=["blob"], binary=True)
def read_blob(design: kensa.Design, files: Mapping[str, bytes]) -> None:
    """Any bytes."""
    design.set_artifact("blob", [list(content) for content in files.values()])


@kensa.define_writer(extensions=["remarks"], needs=["remark"])
def write_remarks(design: kensa.Design) -> str:
    """The lines, as JSON."""
    return json.dumps(design.artifact("remark"), ensure_ascii=False)


@kensa.define_pass(needs=["netlist"], makes=["netlist"])
def claim_mode(design: kensa.Design, pin: str = "") -> kensa.Report:
    """Take an input that the design works with for the test mode."""
    edits, netlist = kensa.Edits(), design.netlist()
    edits.output("mode", edits.test_mode(pin or netlist.nets[netlist.inputs[-1]].name))
    design.edit(edits)
    return kensa.Report()


@kensa.define_pass()
def misbehave(
    design: kensa.Design, how: Literal["refuse", "crash", "smuggle", "stray", "spin"]
) -> kensa.Report:
    """Go wrong in one of several ways."""
    design.set_artifact("undeclared", 1)
    if how == "refuse":
        raise kensa.Error("this design will not do")
    if how == "crash":
        return kensa.Report({"share": 1 / 0})
    if how == "stray":
        design.simulator([], probes=[10**6])
    if how == "spin":
        kensa.note("spinning")
    while how == "spin":
        pass
    return kensa.Report()
