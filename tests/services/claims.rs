//! The host derives or verifies what a plugin says of a design.

use super::{Lab, UART};

const ADDER: &[&str] = &["adder.bench"];

fn with_counter() -> Lab {
    let lab = Lab::new();
    let gates = "p = DFF(a)\nq = DFF(r)\nr = XOR(p, q)\ns = DFF(t)\nt = NAND(r, a)\ny = BUFF(s)\n";
    lab.0.write("three.bench", format!("INPUT(a)\nOUTPUT(y)\n{gates}"));
    lab
}

#[test]
fn a_chain_must_be_wired_as_it_is_listed() {
    let lab = with_counter();
    for design in [&["three.bench"], UART] {
        for how in ["order", "inversion"] {
            lab.refuses(design, &format!("scan-insert; lie how={how}"), "not wired as");
        }
        lab.run(design, "scan-insert; lie; atpg; verify");
    }
    lab.run(UART, "scan-insert; lie how=relower; atpg; verify; equiv");
}

#[test]
fn only_the_user_makes_a_test_pin_of_a_working_input() {
    let lab = Lab::new();
    for how in ["mode", "enable", "hold", "constrain"] {
        lab.refuses(ADDER, &format!("lie how={how}; equiv"), "of `a`, which the design works with");
    }
    let uart = lab.0.read("uart.v");
    lab.0.write("uart.v", uart.replace("send", "a"));
    for how in ["mode", "enable", "hold"] {
        lab.refuses(UART, &format!("lie how={how}"), "are not those that the cells show");
    }
    for how in ["declared-mode", "declared-hold", "constrain"] {
        lab.refuses(UART, &format!("lie how={how}"), "of `a`, which the design works with");
        let nested = format!("call passes='lie how={how}'");
        lab.refuses(UART, &nested, "of `a`, which the design works with");
    }
    let named = lab.run(ADDER, "lie how=enable pin=b; equiv");
    assert!(named.said.contains("the proof leaves out a working mode"), "{}", named.said);
}

#[test]
fn no_fault_can_be_erased() {
    let lab = Lab::new();
    for design in [ADDER, UART] {
        let run = lab.run(design, "atpg; lie how=sites; atpg");
        assert!(run.said.contains("may not choose where faults are"), "{}", run.said);
        assert_eq!(run.passes[0]["metrics"]["faults"], *run.metric(2, "faults"));
        assert!(!lab.run(design, "lie").said.contains("faults"));
    }
    lab.refuses(UART, "lie how=pin-faults", "moved the faults off the pins");
}

#[test]
fn a_flip_flop_beside_the_chains_is_not_scanned() {
    let run =
        Lab::new().run(UART, "scan-insert exclude=timer/*; measure; lie how=scanned; measure");
    assert!(run.said.contains("are on no chain, so count as not scanned"), "{}", run.said);
    assert_eq!(run.metric(1, "chains"), run.metric(3, "chains"));
}

#[test]
fn cells_references_grades_and_responses_are_the_hosts() {
    let lab = Lab::new();
    lab.refuses(UART, "lie how=cell", "`AND2` is not as the design's libraries have it");
    lab.refuses(ADDER, "lie how=reference; equiv", "it set `reference`, which only the host");
    lab.refuses(ADDER, "atpg; lie how=grades", "it set `graded-faults`, which only the host");
    lab.refuses(ADDER, "atpg; lie how=responses", "pattern 0 is not the netlist's");
    lab.run(&["adder.bench", "-o", "wrong.kensa"], "lie how=late-reference");
    lab.refuses(&["wrong.kensa"], "equiv", "not shown to be equivalent");
    lab.run(&["adder.bench", "-o", "roles.kensa"], "lie how=origin");
    assert!(lab.0.unpacked("roles.kensa").contains(r#""role":"clock","origin":"built""#));
}

#[test]
fn a_plugin_of_the_first_release_still_appends_to_a_scanned_netlist_of_cells() {
    let plugin = crate::support::repo("tests/compatibility/0.1/plugin.wasm");
    let pipeline = "scan-insert; misbehave how=none; equiv; check";
    let run = Lab::new().run(&[UART, &["--plugin", &plugin]].concat(), pipeline);
    assert!(run.said.is_empty(), "{}", run.said);
}
