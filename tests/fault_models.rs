//! The bundled fault models, against chips with the defect built in: by brute force, and in Icarus.

use crate::support::{Scratch, count, repo};
use kensa_model::Rng;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fmt::Write;

const INPUTS: usize = 3;
const FLOPS: usize = 3;
const SOURCES: usize = INPUTS + FLOPS;
const GATES: usize = 22;
/// The last gates feed the outputs, and then the flip-flops.
const OUTPUTS: usize = 3;
const KINDS: [&str; 5] = ["AND", "NAND", "OR", "NOR", "XOR"];

/// Two-input gates; net `n` is called `n{n}`.
struct Logic(Vec<(&'static str, [usize; 2])>);

/// What a chip with a defect has on a net, from what the drivers give in this cycle and the one before.
type Defect<'a> = &'a dyn Fn(usize, &[bool], &[bool]) -> bool;
const GOOD: Defect<'static> = &|net, driven, _| driven[net];

impl Logic {
    /// Also written as `d.bench`.
    fn random(scratch: &Scratch, rng: &mut Rng) -> Self {
        let gate = |net| {
            let first = rng.below(net);
            (KINDS[rng.below(KINDS.len())], [first, (first + 1 + rng.below(net - 1)) % net])
        };
        let (logic, mut text) =
            (Logic((SOURCES..SOURCES + GATES).map(gate).collect()), String::new());
        let ends = SOURCES + GATES - OUTPUTS - FLOPS;
        (0..INPUTS).for_each(|net| _ = writeln!(text, "INPUT(n{net})"));
        (ends..ends + OUTPUTS).for_each(|net| _ = writeln!(text, "OUTPUT(n{net})"));
        (INPUTS..SOURCES)
            .zip(ends + OUTPUTS..)
            .for_each(|(flop, net)| _ = writeln!(text, "n{flop} = DFF(n{net})"));
        (SOURCES..)
            .zip(&logic.0)
            .for_each(|(net, (kind, [a, b]))| _ = writeln!(text, "n{net} = {kind}(n{a}, n{b})"));
        scratch.write("d.bench", text);
        logic
    }

    /// What every net settles to.
    fn settle(&self, sources: &[bool], before: &[bool], defect: Defect<'_>) -> Vec<bool> {
        let mut driven = [sources, &[false; GATES]].concat();
        for _sweep in 0..3 {
            for (net, (kind, fanin)) in (SOURCES..).zip(&self.0) {
                let [a, b] = fanin.map(|net| defect(net, &driven, before));
                driven[net] = match kind.trim_start_matches('N') {
                    "AND" => a & b,
                    "OR" => a | b,
                    _ => a ^ b,
                } ^ kind.starts_with('N');
            }
        }
        (0..driven.len()).map(|net| defect(net, &driven, before)).collect()
    }

    /// A longer pattern has the inputs of a second cycle, in which the defect acts.
    fn fails(&self, pattern: &[bool], defect: Defect<'_>) -> bool {
        let (mut sources, first) =
            (pattern[..SOURCES].to_vec(), self.settle(&pattern[..SOURCES], &[], GOOD));
        if pattern.len() > SOURCES {
            sources = [&pattern[SOURCES..], &first[first.len() - FLOPS..]].concat();
        }
        let [good, bad] = [GOOD, defect].map(|chip| self.settle(&sources, &first, chip));
        good[good.len() - OUTPUTS - FLOPS..] != bad[bad.len() - OUTPUTS - FLOPS..]
    }
}

/// The class of each fault in `f.csv`.
fn classes(scratch: &Scratch) -> BTreeMap<String, String> {
    let text = scratch.read("f.csv");
    let rows = csv::Reader::from_reader(text.as_bytes()).into_records().map(Result::unwrap);
    rows.map(|row| (row[0].into(), row[1].into())).collect()
}

/// The stimuli of `t.pat`.
fn patterns(scratch: &Scratch) -> Vec<Vec<bool>> {
    let source = |name| kensa_formats::Source::new(name, scratch.read(name)).unwrap();
    let netlist = kensa_formats::bench::read(&source("d.bench"), &mut Vec::new()).unwrap();
    let stimuli =
        kensa_formats::pat::read(&source("t.pat"), &netlist, &mut Vec::new()).unwrap().stimuli;
    (0..stimuli.len())
        .map(|row| stimuli.row(row).map(|value| value.known().unwrap()).collect())
        .collect()
}

/// After `model`, `atpg` must detect exactly the faults that have a test, and `fault-sim` credit
/// exactly those that a few random patterns show. Returns how many have none, and how many have one.
fn check(
    scratch: &Scratch,
    logic: &Logic,
    (files, model): (&[&str], &str),
    acts: impl Fn(&str, usize, &[bool], &[bool]) -> bool,
) -> [usize; 2] {
    let mut counts = [0; 2];
    for pass in ["fault-sim random=3", "atpg"] {
        let pipeline = format!("{model}; {pass}");
        scratch.stdout(
            &[&["run", "d.bench", "-p", &pipeline, "-o", "faults=f.csv", "-o", "t.pat"], files]
                .concat(),
        );
        let applied = patterns(scratch);
        let width = applied[0].len();
        let all = Vec::from_iter(
            (0..1 << width).map(|bits| Vec::from_iter((0..width).map(|at| bits >> at & 1 == 1))),
        );
        for (name, class) in classes(scratch) {
            let fails = |pattern: &Vec<bool>| {
                logic.fails(pattern, &|net, driven, before| acts(&name, net, driven, before))
            };
            assert_eq!(class == "DS", applied.iter().any(fails), "{pipeline}: {name} is {class}");
            if pass == "atpg" {
                assert_eq!(class == "DS", all.iter().any(fails), "{pipeline}: {name} is {class}");
                assert!(
                    class == "DS" || class == "UD" || width > SOURCES && class == "AU",
                    "{name} is {class}"
                );
                counts[usize::from(class == "DS")] += 1;
            }
        }
    }
    counts
}

fn number(net: &str) -> usize {
    net[1..].parse().unwrap()
}

/// Runs `case` on several circuits, among whose faults some must have a test and some none.
fn on_random_logic(case: impl Fn(&Scratch, &Logic, &mut Rng) -> [usize; 2]) {
    let each = (0..6).map(|seed| {
        let (scratch, mut rng) = (Scratch::new(), Rng::new(seed));
        case(&scratch, &Logic::random(&scratch, &mut rng), &mut rng)
    });
    let counts = each.fold([0; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]]);
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
}

#[test]
fn gate_exhaustive_faults_agree_with_brute_force() {
    on_random_logic(|scratch, logic, _| {
        let counts = check(scratch, logic, (&[], "gate-exhaustive"), |name, net, driven, _| {
            let (gate, row) = name.split_once("/Y:").unwrap();
            let met = || {
                logic.0[net - SOURCES]
                    .1
                    .iter()
                    .zip(row.chars())
                    .all(|(&pin, bit)| driven[pin] == (bit == '1'))
            };
            driven[net] ^ (net == number(gate) && met())
        });
        assert_eq!(counts[0] + counts[1], 4 * GATES);
        counts
    });
}

#[test]
fn bridges_agree_with_brute_force() {
    on_random_logic(|scratch, logic, rng| {
        let row = |_| {
            let (a, kind) =
                (rng.below(SOURCES + GATES), ["", "and", "OR", "dominant"][rng.below(4)]);
            format!(
                "n{a},n{},{kind}\n",
                (a + 1 + rng.below(SOURCES + GATES - 1)) % (SOURCES + GATES)
            )
        };
        scratch.write("near.bridges", String::from_iter((0..40).map(row)));
        check(scratch, logic, (&["near.bridges"], "bridges"), |name, net, driven, _| {
            let (nets, kind) = name.split_once(':').unwrap();
            let (a, b) = nets.split_once(',').map(|(a, b)| (number(a), number(b))).unwrap();
            match kind {
                _ if net != b && (net != a || kind.starts_with("dominant")) => driven[net],
                "dominant" => driven[a],
                "and" | "dominant-and" => driven[a] & driven[b],
                _ => driven[a] | driven[b],
            }
        })
    });
}

const TABLE: &str = "cell,defect,inputs,output
nand2,short,A=1 B=0,Y=0
NAND2,short,A=1 B=1,Y=1
NAND2,short,A=0 B=0,Y=1
XOR2,deaf,B=1,Y=1
AND*,weak,A=0 B=0,y=1
OR2,weak,A=1 B=1,Y=0
NOR2,open,A=F B=00,Y=0
NAND2,open,A=R B=1,Y=1
NAND2,open,A=11 B=10,Y=0
XOR2,open,A=R B=F,Y=0
";

#[test]
fn the_defects_of_a_table_agree_with_brute_force_in_one_cycle_and_in_two() {
    for model in ["cell-aware", "cell-aware cycles=2"] {
        on_random_logic(|scratch, logic, _| {
            scratch.write("cells.defects", TABLE);
            let [without, with] =
                check(scratch, logic, (&["cells.defects"], model), |name, net, driven, before| {
                    let (gate, defect) = name.split_once(':').unwrap();
                    if net != number(gate) {
                        return driven[net];
                    }
                    let (kind, pins) = logic.0[net - SOURCES];
                    let ([a, b], [was_a, was_b]) =
                        (pins.map(|pin| driven[pin]), pins.map(|pin| before[pin]));
                    match (kind, defect) {
                        ("NAND", "short") => !a | b,
                        ("XOR", "deaf") => a | b,
                        ("AND", "weak") => a == b,
                        ("OR", "weak") => a != b,
                        ("NOR", "open") => driven[net] && (was_a, was_b) != (true, false),
                        ("NAND", "open") if a && b => !was_a,
                        ("NAND", "open") => !(a && was_a && was_b),
                        _ => driven[net] && [was_a, a, was_b, b] != [false, true, true, false],
                    }
                });
            [2 * without, 2 * with]
        });
    }
}

fn uart(scratch: &Scratch, pipeline: &str, more: &[&str]) -> Vec<Value> {
    let files = ["circuits/netlists/uart_tx_gates.v", "circuits/netlists/tiny.lib"].map(repo);
    scratch.passes(&[&["run", &files[0], &files[1], "-p", pipeline], more].concat())
}

#[test]
fn the_faults_are_saved_listed_chosen_topped_up_and_sharded() {
    let scratch = Scratch::new();
    let passes = uart(
        &scratch,
        "scan-insert; atpg; gate-exhaustive; fault-sim",
        &["-o", "d.kensa", "-o", "faults=f.csv"],
    );
    let (graded, all) = (&passes[3], count(&passes[2], "faults"));
    assert_eq!(
        (&graded["metrics"]["model"], classes(&scratch).len() as u64),
        (&"gate-exhaustive".into(), all)
    );
    let run =
        |arguments: &[&str]| scratch.passes(&[&["run", "d.kensa"], arguments].concat()).remove(0);
    let (fresh, topped) = (run(&["-p", "atpg"]), run(&["-p", "atpg top-up", "-o", "t.stil"]));
    assert_eq!(count(&topped, "kept_patterns"), count(&passes[1], "patterns"));
    assert_eq!(count(&topped, "detected"), count(&fresh, "detected"));
    assert!(count(&topped, "detected") > count(graded, "detected"));
    assert_eq!(
        count(&run(&["f.csv", "-p", "atpg faults=ND"]), "faults"),
        all - count(graded, "detected")
    );
    let plain = run(&["-p", "fault-sim conditional=false"]);
    assert_eq!(plain["metrics"]["fault_coverage"], passes[1]["metrics"]["fault_coverage"]);
    for shard in ["1", "2"] {
        scratch.stdout(&[
            "atpg",
            "d.kensa",
            "--shard",
            &format!("{shard}/2"),
            "-o",
            &format!("s{shard}.kensa"),
        ]);
    }
    let merged = scratch.passes(&["merge", "s1.kensa", "s2.kensa"]).remove(0);
    assert_eq!(count(&merged, "detected"), count(&fresh, "detected"));
    for (pass, problem) in
        [("atpg model=transition", "act in every cycle"), ("atpg scan=none", "need scan patterns")]
    {
        assert!(scratch.fails(2, &["run", "d.kensa", "-p", pass]).contains(problem), "{pass}");
    }
}

#[test]
fn diagnosis_names_an_injected_conditional_fault() {
    let scratch = Scratch::new();
    uart(&scratch, "scan-insert; gate-exhaustive; atpg", &["-o", "d.kensa", "-o", "faults=f.csv"]);
    for (name, _) in classes(&scratch).iter().filter(|(_, class)| *class == "DS").step_by(37) {
        let pass = scratch
            .passes(&["run", "d.kensa", "-p", &format!("inject conditional={name}; diagnose")])
            .remove(1);
        assert_eq!(pass["metrics"]["verdict"], "one fault explains the log", "{name}");
        assert!(
            pass["metrics"]["top_class"].as_array().unwrap().contains(&name.as_str().into()),
            "{name}"
        );
    }
}

#[test]
fn a_wrong_row_is_refused_with_its_place_and_what_is_left_out_is_said() {
    let scratch = Scratch::new();
    scratch.write("d.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NAND(a, b)\ny = OR(n, b)\n");
    for (file, text, expected) in [
        ("x.bridges", "a,b\na,c\n", "x.bridges:2: `d` has no wire `c`"),
        ("x.bridges", "\na a\n", "x.bridges:2: `a` and `a` are one wire"),
        ("x.bridges", "a,b,xor\n", "x.bridges:1: `xor` is no kind of bridge"),
        ("x.bridges", "a,y,and\n", "no place for a bridge fault"),
        ("x.defects", "NAND2,d,C=1,Y=0\n", "x.defects:1: `NAND2` has no input `C`; it has A B"),
        ("x.defects", "NAND2,d,A=1,Z=0\n", "x.defects:1: `NAND2` has no output `Z`"),
        ("x.defects", "NAND2,d,A=2,Y=0\n", "x.defects:1: `A=2` is not PIN=VALUE"),
        ("x.defects", "NAND2,d,A=1,Y=R\n", "x.defects:1: write the wrong output"),
        (
            "x.defects",
            "NAND2,d,A=1,Y=0\nN*,d,A=1,Y=0\n",
            "x.defects:2: `NAND2` has a defect `d` at x.defects:1 too",
        ),
    ] {
        scratch.write(file, text);
        let message = scratch.fails(
            1,
            &[if file == "x.bridges" { "bridges" } else { "cell-aware" }, "d.bench", file],
        );
        assert!(message.contains(expected), "{text}: {message}");
    }
    scratch.write(
        "x.defects",
        "My table\ncell;defect;inputs;output\nNAND2;d;A=1;Y=0\nNNAD2;e;A=1;Y=0\n",
    );
    let told =
        String::from_utf8(scratch.run(&["cell-aware", "d.bench", "x.defects"]).stderr).unwrap();
    assert!(told.contains("does not use: NNAD2") && told.contains("has no defect: OR2"), "{told}");
    scratch.write("x.bridges", "\u{feff}Net2;net1\r\nb;a\r\nn;y\r\na;b\r\n");
    let output = scratch.run(&["bridges", "d.bench", "x.bridges"]);
    let told = String::from_utf8_lossy(&output.stderr);
    assert!(
        told.contains("leaving out 2 faults that feed back")
            && told.contains("4 faults are listed again"),
        "{told}"
    );
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_simulated_chip_with_a_wrong_row_in_a_cell_fails_and_is_diagnosed() {
    let scratch = Scratch::new();
    let outputs = ["-o", "d.kensa", "-o", "faults=f.csv", "-o", "scan.v", "--testbench", "tb.v"];
    uart(&scratch, "scan-insert; gate-exhaustive; atpg", &outputs);
    let (verilog, models) = (scratch.read("scan.v"), repo("tests/program/cells.v"));
    let is_nand =
        |name: &str| verilog.contains(&format!("NAND2 \\{} ", name.split("/Y:").next().unwrap()));
    let faults =
        Vec::from_iter(classes(&scratch).into_iter().filter(|(name, _)| is_nand(name)).take(10));
    assert_eq!(faults.len(), 10);
    for (name, class) in faults {
        let (instance, row) = name.split_once("/Y:").unwrap();
        let bad = format!(
            "module BAD(input A, B, output Y); assign Y = ~(A & B) ^ ({{A, B}} === 2'b{row}); endmodule\n"
        );
        scratch.write(
            "bad.v",
            verilog.replace(&format!("NAND2 \\{instance} "), &format!("BAD \\{instance} ")) + &bad,
        );
        scratch.tool("iverilog", &["-o", "sim", "tb.v", "bad.v", &models]);
        let log = scratch.tool("vvp", &["-n", "sim"]);
        assert_eq!(!log.contains("# PASS"), class == "DS", "{name}: {log}");
        if class == "DS" {
            scratch.write("chip.log", log);
            let pass = scratch.passes(&["diagnose", "d.kensa", "chip.log"]).remove(0);
            assert!(
                pass["metrics"]["top_class"].as_array().unwrap().contains(&name.as_str().into()),
                "{name}"
            );
        }
    }
}
