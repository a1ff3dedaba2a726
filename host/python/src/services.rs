//! The types and functions of `wit/`, each served by the code that serves a sandboxed plugin.

use crate::crossing::{self, Cross, Held, Object, shapes};
use crate::exceptions;
use crate::host::Link;
use kensa_runtime::direct::Host;
use kensa_runtime::direct::interface::{
    analysis, designs, diagnosis, editing, fault_queries, optimisation, sat, session, simulation,
    test_generation, tester, types,
};
use pyo3::prelude::*;
use std::sync::Arc;
use wasmtime::component::Resource;

shapes! {
    words types::Gate (
        Input "input", Flop "flop", Zero "zero", One "one", Unknown "unknown", Buf "buf", Not "not",
        And "and", Nand "nand", Or "or", Nor "nor", Xor "xor", Xnor "xnor"
    )
    words types::Logic (Zero "zero", One "one", X "x")
    record types::Flop (net, scanned, reset)
    record types::Output (name, net)
    record types::Netlist (
        name, gates, names, fanin_starts, fanins, inputs, flops, outputs, annotations
    )
    record types::Vectors (width, count, ones, unknown)
    words types::Launch (None "none", Capture "capture", Shift "shift")
    record types::Patterns (launch, stimuli)
    variant types::Line (Stem "stem", Pin "pin", Output "output")
    record types::Fault (line, stuck)

    resource designs::Design (HostDesign)
    words designs::Collapse (None "none", Buffers "buffers", Gates "gates")
    record designs::FaultClasses (starts, members)

    resource simulation::Simulator (HostSimulator)
    record simulation::Failure (group, column, patterns)
    record simulation::NetEffect (net, patterns)
    record simulation::WidestFailure (columns, pattern)
    words test_generation::Verdict (Detected "detected", Untestable "untestable", Aborted "aborted")

    record diagnosis::Pair (first, second)
    record diagnosis::Signature (index, hash)
    variant diagnosis::Rule (Held "held", Tied "tied")
    words diagnosis::Separation (Possible "possible", Impossible "impossible", Aborted "aborted")
    words diagnosis::Short (WiredAnd "wired-and", WiredOr "wired-or", Dominant "dominant")
    variant diagnosis::Flaw (Fault "fault", Bridge "bridge")

    resource sat::Solver (HostSolver)
    record optimisation::Constraint (terms, bound, exact)

    record analysis::Testability (zero, one, observe, chance_zero, chance_one, chance_observed)
    words analysis::FaultClass (Ds "ds", Di "di", Ud "ud", Au "au", Nd "nd")
    record analysis::GradedFault (fault, class, reason)
    record analysis::Switching (load, unload, launch, capture, capture_cells)

    record fault_queries::FaultCase (fault, when, before)
    record fault_queries::FaultSet (plain, conditional)
    record tester::Miscompare (cycle, pin, pattern, got)
}

impl Cross for fault_queries::Cube {
    fn take(_: &Object<'_>, _: &Arc<Link>) -> PyResult<Self> {
        Err(exceptions::ContractError::new_err("no service takes a cube"))
    }

    fn give<'py>(self, py: Python<'py>, link: &Arc<Link>) -> PyResult<Object<'py>> {
        match self {
            Self::Test(columns) => (String::from("test"), columns).give(py, link),
            Self::Untestable => (String::from("untestable"),).give(py, link),
            Self::Aborted => (String::from("aborted"),).give(py, link),
        }
    }
}

fn serve<'py, Arguments: Cross, Answer: Cross>(
    link: &Arc<Link>,
    listener: &Object<'py>,
    arguments: &Object<'py>,
    service: fn(&mut Host, Arguments) -> wasmtime::Result<Answer>,
) -> PyResult<Object<'py>> {
    let arguments = Arguments::take(arguments, link)?;
    link.work(listener, move |host| service(host, arguments))?.give(listener.py(), link)
}

/// Defines `call`. A service is named as componentize-py names it: its module, any class, and its
/// function.
macro_rules! services {
    ($($owner:literal $interface:ident::$methods:ident {
        $($function:ident($($argument:ident),*))*
    })*) => {
        pub fn call<'py>(
            link: &Arc<Link>,
            listener: &Object<'py>,
            service: &str,
            arguments: &Object<'py>,
        ) -> PyResult<Object<'py>> {
            match service {
                $($(concat!($owner, ".", stringify!($function)) => {
                    serve(link, listener, arguments, |host, ($($argument,)*)| {
                        $interface::$methods::$function(host, $($argument),*)
                    })
                })*)*
                _ => Err(exceptions::ContractError::new_err(format!("no service `{service}`"))),
            }
        }
    };
}

services! {
    "session" session::Host {
        seed()
        note(message)
        warn(message)
        progress(stage, done, total)
    }
    "designs.Design" designs::HostDesign {
        fork(design)
        kinds(design)
        netlist(design)
        set_netlist(design, netlist)
        patterns(design)
        set_patterns(design, patterns)
        artifact(design, kind)
        set_artifact(design, kind, value, derived_from)
        faults(design, collapse)
        run(design, pipeline)
    }
    "simulation.Simulator" simulation::HostSimulator {
        new(design, launch, probes)
        load(simulator, stimuli)
        responses(simulator)
        first_detections(simulator, faults)
        detection_matrix(simulator, faults)
        failures(simulator, faults)
        widest_failures(simulator, faults)
        response_classes(simulator, faults)
        net_effects(simulator, group, faults)
    }
    "test_generation" test_generation::Host {
        generate(design, launch, faults, held, options)
    }
    "diagnosis" diagnosis::Host {
        signatures(simulator, faults)
        net_differences(simulator, pairs)
        separate(simulator, rules, pairs, conflicts)
        rebuild(simulator, rules, stimulus, pairs, conflicts, steps)
        defect_failures(simulator, defects)
    }
    "sat.Solver" sat::HostSolver {
        new()
        add_clauses(solver, literals)
        solve(solver, assumptions, conflicts)
        values(solver, literals)
    }
    "optimisation" optimisation::Host {
        minimise(variables, objective, constraints, start, work)
    }
    "editing" editing::Host {
        apply(design, edits)
    }
    "analysis" analysis::Host {
        data_wires(design)
        measure_testability(design)
        graded_faults(design)
        measure_switching(design, patterns)
    }
    "fault_queries" fault_queries::Host {
        first_detections(design, faults)
        failures(design, faults)
        cubes(design, launch, faults, held, conflicts)
    }
    "tester" tester::Host {
        apply(test, chip, stuck, limit)
    }
}
