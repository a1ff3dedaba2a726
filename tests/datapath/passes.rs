//! What `schedule`, `bind`, `testability` and `elaborate` report, write and refuse.

use super::{DESIGNS, design};
use crate::support::{Scratch, corpus_files, count};
use kensa_formats::Source;
use kensa_model::datapath::{Behaviour, Binding, Schedule, Terminal, build_rtl};
use kensa_model::{Gate, Logic};
use kensa_synth::datapath::{Options, elaborate};

#[test]
fn flip_flops_count_as_scanned_until_a_pass_chooses() {
    let scratch = Scratch::new();
    scratch.write("sum.beh", "input u4 a, b; output u4 y; y = a + b;");
    let flops = |passes: &str| {
        scratch.stdout(&[
            "run",
            "sum.beh",
            "-p",
            &format!("schedule; bind; {passes}"),
            "-o",
            "sum.rtl",
        ]);
        let stats = scratch.passes(&["run", "sum.rtl", "-p", "elaborate; stats"]).remove(1);
        (count(&stats, "scan_flops"), count(&stats, "flops"))
    };
    let (scanned, all) = flops("");
    assert!(scanned == all && all > 0);
    assert_eq!(flops("partial-scan keep-self-loops=true"), (0, all));
}

#[test]
fn sequential_depth_binding_lowers_the_depth_of_the_papers_formula() {
    let depth = |method: &str| {
        let pipeline = format!("schedule; bind method={method}; testability");
        let passes = Scratch::new().passes(&["run", &design("ex1"), "-p", &pipeline]);
        assert_eq!(count(&passes[1], "sequential_depth"), count(&passes[2], "sequential_depth"));
        [
            count(&passes[0], "latency"),
            count(&passes[1], "registers"),
            count(&passes[1], "units"),
            count(&passes[1], "sequential_depth"),
        ]
    };
    assert_eq!([depth("left-edge"), depth("seq-depth")], [[2, 4, 2, 2], [2, 4, 2, 1]]);
}

#[test]
fn fixed_steps_and_bindings_are_kept_and_clashes_named() {
    let scratch = Scratch::new();
    scratch.stdout(&[
        "run",
        &design("datapath/guarded"),
        "-p",
        "schedule; bind method=self-loops",
        "-o",
        "g.rtl",
    ]);
    let rtl = scratch.read("g.rtl");
    assert!(
        rtl.contains("\nsub subtractor 8 ") && rtl.contains("\noutput distance 8 : A\n"),
        "{rtl}"
    );
    assert_eq!(rtl.matches("\nsub ").count(), 1);
    for (body, flow, message) in [
        ("u8 t = a * b @2; y = t + a @2;", "schedule", "`y` is fixed too early"),
        ("y = a * b * a;", "schedule latency=1", "the critical path takes 2 steps"),
        ("y = a * b + a * a;", "schedule units=mul:1 latency=2", "no schedule on 1 mul"),
        ("y = a * b;", "schedule units=mult:1", "the kinds of unit are"),
        (
            "u8 p = a * b in R, q = a + b in R; y = p - q;",
            "schedule; bind",
            "`p` and `q` cannot share a register",
        ),
    ] {
        scratch.write("bad.beh", format!("input u8 a, b; output u8 y; {body}"));
        let error = scratch.fails(1, &["run", "bad.beh", "-p", flow]);
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn rtl_from_a_file_is_measured_resized_and_tested_without_a_behaviour() {
    let scratch = Scratch::new();
    scratch.stdout(&[
        "run",
        &design("datapath/mixed"),
        "-p",
        "schedule; bind",
        "-o",
        "a.rtl",
        "-o",
        "a.v",
    ]);
    assert!(scratch.read("a.v").contains("// Controller"));
    for width in [2, 7, 40] {
        let pipeline = format!("testability; elaborate width={width}; cosimulate width={width}");
        let passes = scratch.passes(&["run", "a.rtl", "-p", &pipeline, "-o", "b.rtl"]);
        assert_eq!((count(&passes[1], "width"), count(&passes[2], "runs")), (width, 20));
    }
    assert_eq!(scratch.read("a.rtl"), scratch.read("b.rtl"));
    let error = scratch.fails(2, &["run", "a.rtl", "-p", "elaborate controller=false; cosimulate"]);
    assert!(error.contains("elaborate with the controller"), "{error}");
}

#[test]
fn best_needs_no_more_than_left_edge_and_loses_to_no_method() {
    let scratch = Scratch::new();
    scratch
        .write("small.beh", std::fs::read_to_string(design("fir")).unwrap().replace("u16", "u7"));
    let run = |method: &str| {
        let pipeline =
            format!("schedule units=2; bind method={method} trials=30; elaborate; atpg scan=none");
        let passes = scratch.passes(&["run", "small.beh", "-p", &pipeline]);
        (passes[1].clone(), passes[3]["metrics"]["efficiency"].as_f64().unwrap())
    };
    let (best, plain, other) = (run("best"), run("left-edge"), run("unit-io-depth"));
    assert!(["registers", "units"].iter().all(|it| count(&best.0, it) <= count(&plain.0, it)));
    assert!(best.1 >= plain.1.max(other.1).max(99.0), "{} {} {}", best.1, plain.1, other.1);
}

#[test]
fn best_reaches_99_percent_without_scan_on_every_design() {
    for name in DESIGNS {
        // Narrowing would cut the constants at which `mixed` saturates.
        let width = if name.ends_with("mixed") { "" } else { "width=8" };
        let pipeline = format!(
            "schedule method=fds; bind method=best trials=10 confirm=false; elaborate {width}; atpg scan=none"
        );
        let passes = Scratch::new().passes(&["run", &design(name), "-p", &pipeline]);
        assert!(passes[3]["metrics"]["efficiency"].as_f64().unwrap() >= 99.0, "{name}");
    }
}

#[test]
fn the_controller_of_a_behaviour_gets_a_state_machine_test() {
    for name in ["gcd", "branches"] {
        let passes =
            Scratch::new().passes(&["run", &design(name), "-p", "schedule; bind; fsm-testgen"]);
        let [faults, detected, untestable] =
            ["faults", "detected", "untestable"].map(|it| count(&passes[2], it));
        assert!(detected > 0 && detected + untestable == faults, "{name}");
    }
}

fn left_edge(text: &str, starts: &[u32]) -> (Behaviour, Schedule, Binding) {
    let behaviour =
        kensa_formats::datapath::beh::read(&Source::new("t.beh", text).unwrap()).unwrap();
    let schedule = Schedule::new(starts.to_vec(), vec![1; starts.len()]);
    let binding = Binding::left_edge(&behaviour, &schedule);
    (behaviour, schedule, binding)
}

const SQUARES: &str = "input u4 a, b; output u4 y = a * a - b * b;";

#[test]
fn broken_schedules_and_bindings_are_refused() {
    let (behaviour, schedule, binding) = left_edge(SQUARES, &[1, 1, 2]);
    assert_eq!(schedule.validate(&behaviour).and(binding.validate(&behaviour, &schedule)), Ok(()));
    let schedules: [fn(&mut Schedule); 5] = [
        |it| it.starts[2] = 1,
        |it| it.starts[0] = 0,
        |it| it.starts[2] = u32::MAX,
        |it| it.cycles[0] = 2,
        |it| it.cycles.clear(),
    ];
    for (at, spoil) in schedules.into_iter().enumerate() {
        let mut schedule = schedule.clone();
        spoil(&mut schedule);
        assert!(schedule.validate(&behaviour).is_err(), "schedule {at}");
    }
    let bindings: [fn(&mut Binding); 6] = [
        |it| it.units[1] = it.units[0],
        |it| it.units[2] = it.units[0],
        |it| it.registers[1] = it.registers[0],
        |it| it.registers[0] = None,
        |it| it.registers[0].as_mut().unwrap().0 = u32::MAX,
        |it| it.swapped[2] = true,
    ];
    for (at, spoil) in bindings.into_iter().enumerate() {
        let mut binding = binding.clone();
        spoil(&mut binding);
        assert!(binding.validate(&behaviour, &schedule).is_err(), "binding {at}");
    }
}

#[test]
fn control_words_keep_their_dont_cares_and_gates_their_origin() {
    let (behaviour, schedule, binding) = left_edge(SQUARES, &[1, 1, 2]);
    let rtl = build_rtl(&behaviour, &schedule, &binding).unwrap().rtl;
    let fsm = rtl.controller.as_ref().unwrap();
    let load = fsm.outputs.iter().position(|name| name == "R2_load").unwrap();
    assert_eq!(
        Vec::from_iter(fsm.transitions.iter().map(|row| row.output[load])),
        [Logic::One, Logic::One, Logic::X]
    );
    let mut options = Options::default();
    options.ports = true;
    let netlist = elaborate(&rtl, options).unwrap();
    let real = netlist.ids().filter(|&net| !matches!(netlist[net].gate, Gate::Zero | Gate::One));
    let origins: Vec<_> =
        real.map(|net| Terminal::of_origin(netlist.origin(net).unwrap())).collect();
    assert!(
        origins
            .iter()
            .all(|it| it.0 == "controller"
                || rtl.elements.iter().any(|element| element.name == it.0))
    );
    assert_eq!(origins.iter().filter(|&&it| it == ("sub1", Terminal::Input(1))).count(), 4);
}

#[test]
#[ignore = "needs the corpus"]
fn the_acceleration_keeps_the_schedule_of_every_corpus_graph() {
    let (scratch, mut totals) = (Scratch::new(), [0, 0]);
    for file in corpus_files("dfg", ".dot") {
        let [plain, fast] = ["false", "true"].map(|it| {
            scratch
                .passes(&["schedule", &file, "--method", "partial-scan", "--accelerate", it])
                .remove(0)
        });
        assert_eq!(plain["tables"], fast["tables"], "{file}");
        totals = [
            totals[0] + count(&plain, "weight_computations"),
            totals[1] + count(&fast, "weight_computations"),
        ];
    }
    assert!(2 * totals[1] < totals[0], "{totals:?}");
}
