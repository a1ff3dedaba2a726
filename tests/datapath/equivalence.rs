//! Under every method, behaviour, RTL, gates and the written Verilog compute the same values.

use super::programs::Program;
use super::{BINDERS, DESIGNS, SCHEDULERS, design};
use crate::support::{Scratch, corpus_files, count};
use kensa_formats::Source;
use kensa_model::datapath::{Kind, Rtl};
use serde_json::Value;

/// The inputs, the outputs with `ready` last, and the cycles.
type Run = (Vec<u64>, Vec<u64>, u64);

/// Writes `x.rtl` and `x.v`, and gives the runs on which `cosimulate` found all levels to agree.
fn synthesise(scratch: &Scratch, file: &str, flow: &str, runs: usize) -> Vec<Run> {
    let pipeline = format!("{flow}; cosimulate runs={runs} cycles=400");
    let passes = scratch.passes(&[
        "run",
        file,
        "-p",
        &pipeline,
        "-o",
        "x.rtl",
        "-o",
        "rtl=x.v",
        "--threads",
        "1",
    ]);
    let last = passes.last().unwrap();
    assert_eq!(last["metrics"]["compared"], serde_json::json!(["behaviour", "rtl", "netlist"]));
    assert!(count(last, "runs") > 0);
    let words = |cell: &Value| {
        cell.as_str().unwrap().split_whitespace().map(|it| it.parse().unwrap()).collect()
    };
    let rows = last["tables"]["runs"]["rows"].as_array().unwrap();
    rows.iter().map(|row| (words(&row[0]), words(&row[1]), row[2].as_u64().unwrap())).collect()
}

/// Replays `runs` on `x.v`.
fn icarus_agrees(scratch: &Scratch, runs: &[Run]) {
    let rtl: Rtl =
        kensa_formats::datapath::rtl::read(&Source::new("x.rtl", scratch.read("x.rtl")).unwrap())
            .unwrap();
    let mut bench = String::from("module bench; reg clock = 0, reset = 1;\n");
    let mut ports = String::from("clock, reset");
    for id in rtl.ids().filter(|&id| matches!(rtl[id].kind, Kind::Input | Kind::Output)) {
        let kind = if rtl[id].kind == Kind::Input { "reg" } else { "wire" };
        bench += &format!("{kind} [{}:0] p{};\n", rtl[id].width - 1, id.0);
        ports += &format!(", p{}", id.0);
    }
    bench += &format!(
        "\\{} dut({ports});\ninitial begin #1 clock = 1; #1 clock = 0; reset = 0;\n",
        rtl.name
    );
    let mut expected = String::new();
    for (inputs, outputs, cycles) in runs {
        bench.extend(
            rtl.all(Kind::Input)
                .zip(inputs)
                .map(|(id, value)| format!("p{} = 64'd{value};\n", id.0)),
        );
        bench += &format!("repeat ({cycles}) begin #1 clock = 1; #1 clock = 0; end\n");
        bench.extend(rtl.all(Kind::Output).map(|id| format!("$display(\"%0d\", p{});\n", id.0)));
        expected.extend(outputs.iter().map(|value| format!("{value}\n")));
    }
    scratch.write("bench.v", bench + "end endmodule\n");
    scratch.tool("iverilog", &["-g2012", "-o", "bench", "bench.v", "x.v"]);
    assert_eq!(scratch.tool("vvp", &["-n", "bench"]), expected, "{}", rtl.name);
}

/// Consecutive numbers go through all pairs of a scheduler and a binder, under varied limits.
fn flow(number: usize) -> String {
    let limits = ["", "units=1", "units=2 cycles=mul:2,div:3,sub:2", "cycles=2 inputs=first"];
    let gates = ["", "ports=true", "reset-pin=true"][number % 3];
    let (scheduler, binder) = (SCHEDULERS[number % 5], BINDERS[number % 8]);
    format!(
        "schedule method={scheduler} {}; bind method={binder}; elaborate {gates}",
        limits[number / 5 % 4]
    )
}

fn check_random_behaviours(seeds: std::ops::Range<usize>, also: fn(&Scratch, &[Run])) {
    let scratch = Scratch::new();
    for seed in seeds {
        let program = Program::random(seed as u64);
        scratch.write("random.beh", program.text());
        let runs = synthesise(&scratch, "random.beh", &flow(seed), 8);
        for (inputs, outputs, _) in &runs {
            assert_eq!(outputs[..5], program.run(inputs), "{inputs:?}\n{}", program.text());
        }
        also(&scratch, &runs);
    }
}

#[test]
fn random_behaviours_compute_what_an_interpreter_does_at_every_level() {
    check_random_behaviours(0..40, |_, _| {});
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_agrees_on_random_behaviours() {
    check_random_behaviours(40..80, icarus_agrees);
}

#[test]
fn the_designs_compute_their_mathematics() {
    let scratch = Scratch::new();
    for (at, name) in DESIGNS.into_iter().enumerate() {
        let flow = format!(
            "schedule method={}; bind method={}; elaborate",
            SCHEDULERS[at % 5],
            BINDERS[at % 7]
        );
        for (x, y, _) in synthesise(&scratch, &design(name), &flow, 12) {
            let expected = match name {
                "gcd" => {
                    (1..=x[0].max(x[1])).rfind(|it| x[0] % it == 0 && x[1] % it == 0).unwrap_or(0)
                }
                "fir" => {
                    x.iter().zip([3, 13, 41, 71, 71, 41, 13, 3]).map(|(x, h)| x * h).sum::<u64>()
                        % 65536
                }
                "ex1" => x.iter().product::<u64>() % 65536,
                "datapath/guarded" => x[0].abs_diff(x[1]),
                "datapath/mixed" => {
                    let product = i32::from(x[0] as i8) * i32::from(x[1] as i8);
                    u64::from(
                        (i32::from(x[2] as i16) + (product >> x[3])).clamp(-32768, 32767) as u16
                    )
                }
                _ => continue,
            };
            assert_eq!(y[0], expected, "{name} of {x:?}");
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog and Graphviz"]
fn icarus_and_graphviz_take_the_designs() {
    let scratch = Scratch::new();
    scratch.write("odd.dot", r#"digraph { "wire" [label=add]; "a*/b\"`c" [label=neg]; wire -> "a*/b\"`c" -> clock; clock [label=exp] }"#);
    for file in DESIGNS.map(design).into_iter().chain(["odd.dot".into()]) {
        icarus_agrees(&scratch, &synthesise(&scratch, &file, "schedule; bind; elaborate", 6));
        scratch.stdout(&["testability", "x.rtl", "-o", "x.dot"]);
        assert!(scratch.tool("dot", &["-Tcanon", "x.dot"]).contains("controller"));
    }
}

#[test]
#[ignore = "needs the corpus and Icarus Verilog"]
fn every_method_keeps_the_function_of_every_corpus_graph() {
    let (scratch, files) = (Scratch::new(), corpus_files("dfg", ".dot"));
    assert_eq!(files.len(), 20);
    for (graph, file) in files.iter().enumerate() {
        // Four bits keep the gates few; the graph and its sharing stay as they are.
        let text = std::fs::read_to_string(file).unwrap();
        scratch.write("graph.dot", text.replacen('{', "{ bits=4;", 1));
        for (at, binder) in BINDERS.into_iter().enumerate() {
            let scheduler = SCHEDULERS[(graph + at) % 5];
            let flow = format!(
                "schedule method={scheduler}; bind method={binder} reschedule={}; elaborate",
                at == 2
            );
            icarus_agrees(&scratch, &synthesise(&scratch, "graph.dot", &flow, 2));
        }
    }
}
