//! The readers of behaviours, graphs and RTL, on good and bad files.

use kensa_formats::Source;
use kensa_formats::datapath::{beh, dfg, picture, rtl, verilog};
use kensa_model::Rng;
use kensa_model::datapath::{Behaviour, Binding, Precedence, Rtl, Schedule, build_rtl};

fn source(text: &str) -> Source {
    Source::new("t", text).unwrap()
}

fn synthesise(behaviour: &Behaviour) -> Option<Rtl> {
    let cycles = vec![1; behaviour.operations.len()];
    let starts = Precedence::new(behaviour, &cycles).earliest(&[])[..cycles.len()].to_vec();
    let schedule = Schedule::new(starts, cycles);
    let binding = Binding::left_edge(behaviour, &schedule);
    schedule.validate(behaviour).and(binding.validate(behaviour, &schedule)).ok()?;
    Some(build_rtl(behaviour, &schedule, &binding).unwrap().rtl)
}

#[test]
fn expressions_have_the_precedence_of_c_and_the_width_of_their_target() {
    for (expression, expected) in [
        ("a * b", 600),
        ("(u8)(a * b)", 88),
        ("a + b * 2 << 1", 412),
        ("a - b - 1", 196),
        ("a > b == 1 && !(b & 4) || 0", 1),
        ("n", 0xFFFB),
        ("n >> 1", 0xFFFD),
        ("n / 2", 0xFFFE),
        ("n < 0 ? -n : n", 5),
        ("n < 200", 1),
        ("a[7:6] + a[3]", 4),
        ("K * 0x10 + 0b11 + 1_000", 1115),
        ("~b", 0xFFFC),
        ("a / (b - 3)", 0xFFFF),
    ] {
        let text =
            format!("input u8 a, b; input s8 n; const K = 2 + 5; output u16 y = {expression};");
        let behaviour = beh::read(&source(&text)).unwrap();
        assert_eq!(behaviour.evaluate(&[200, 3, 0xFB], 0), Some(vec![expected]), "{expression}");
    }
}

#[test]
fn a_bad_behaviour_is_refused_with_its_line_and_a_remedy() {
    let deep = format!("y = {}a{};", "(".repeat(5000), ")".repeat(5000));
    let (nested, long) = ("if (a) ".repeat(5000), format!("y = a{};", " + a".repeat(50_000)));
    for (line, message) in [
        ("y = total + 1;", "t:2: `total` is not declared; declare it"),
        ("y = a", "t:2: expected `;`, but found the end of the file"),
        ("u8 t; if (a) t = 1; y = t;", "t:2: `t` may have no value here"),
        ("if (a) y = 1;", "t:1: output `y` is not assigned on every path"),
        ("u99 t;", "t:2: expected a type"),
        ("u8 a;", "t:2: `a` is declared twice"),
        ("y = 1 / 0;", "t:2: this constant divides by zero"),
        ("y = 1.5;", "t:2: expected `;`"),
        ("y = a[8];", "t:2: write the high bit first, within [7:0]"),
        ("y = a + 1 @0;", "t:2: expected a step"),
        ("for (;;) {}", "t:2: `for` is not declared; write loops with `while`"),
        ("/* y = a;", "t:2: this comment never ends"),
        (&deep, "t:2: nested deeper than the limit"),
        (&nested, "t:2: nested deeper than the limit"),
        (&long, "t:2: more operations than the limit"),
    ] {
        let error = beh::read(&source(&format!("input u8 a; output u8 y;\n{line}"))).unwrap_err();
        assert!(error.to_string().starts_with(message), "{error}");
    }
}

const GRAPH: &str = "/* a graph */ strict digraph \"g\" { bits = 8; node [color=\"1,2\", width=.5]
    1 [label = MUL]; 2 [label=\"+\"]; ld [label=LOD]; st [label=STR]; 3 [label=sub]; 4 [label=neg]
    subgraph s { 1 -> ld -> 2:w -> st [name=7]; } 1 -> 3; 2 -> 3; 4 -> 3 }";

#[test]
fn a_graph_gets_ports_for_missing_operands_memory_and_unused_results() {
    let behaviour = dfg::read(&source(GRAPH)).unwrap();
    let names = |ports: &[kensa_model::datapath::Port]| {
        Vec::from_iter(ports.iter().map(|it| it.name.clone()))
    };
    assert_eq!(names(&behaviour.inputs), ["n1_a", "n1_b", "ld", "n2_b", "n4_a"]);
    assert_eq!(names(&behaviour.outputs), ["ld_address", "st", "n4", "n3"]);
    assert_eq!(behaviour.evaluate(&[20, 13, 1, 2, 1], 0), Some(vec![4, 3, 255, 1]));
    // The sum waits for the address of its load.
    assert_eq!(Precedence::new(&behaviour, &[1; 4]).earliest(&[])[..4], [1, 2, 1, 3]);
    for (text, message) in [
        ("digraph {\na [label=mull] }", "t:2: `mull` is not an operation; did you mean `mul`?"),
        (
            "digraph { a [label=add]; b [label=add]; a -> b -> a }",
            "t:1: `a` is on or after a cycle",
        ),
        ("graph { a -- b }", "t:1: expected `digraph`"),
        ("digraph { a [label=add]", "t:1: expected a name"),
    ] {
        let error = dfg::read(&source(text)).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

const MIXED: &str = include_str!("../../../circuits/datapath/mixed.beh");

#[test]
fn rtl_survives_its_file_and_bad_files_name_their_line() {
    let mut design = synthesise(&beh::read(&source(MIXED)).unwrap()).unwrap();
    design.elements[5].block = "top/inner".into();
    assert_eq!(rtl::read(&Source::new("t", rtl::write(&design)).unwrap()).unwrap(), design);
    for (body, message) in [
        ("input a 8\nadd s 8 : a b\nend", "t:3: no element is named `b`"),
        ("input a 8\noutput y 4 : a\nend", "t:3: `y` needs one input of its own width"),
        ("registr r 8\nend", "t:2: `registr` is not a kind of element; did you mean `register`?"),
        ("not n 1 : n\nend", "t: a combinational loop runs through `n`"),
        (
            "control c 1\nstates A\nrow A . A 1\nrow A . A X\nend",
            "t: the rows of state `A` overlap",
        ),
        ("input a 8", "t: the file is cut short"),
    ] {
        let error = rtl::read(&source(&format!("kensa-rtl 1\n{body}"))).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn damaged_files_are_refused_or_give_valid_designs() {
    let stored =
        String::from_utf8(rtl::write(&synthesise(&beh::read(&source(MIXED)).unwrap()).unwrap()))
            .unwrap();
    let (mut rng, mut accepted) = (Rng::new(1), 0);
    for round in 0..3000 {
        let text = [MIXED, include_str!("../../../circuits/gcd.beh"), GRAPH, &stored][round % 4];
        let mut words: Vec<&str> = text.split(' ').collect();
        let [to, from] = [0; 2].map(|_| rng.below(words.len()));
        words[to] = if rng.flip() { words[from] } else { "" };
        let damaged = source(&words.join(" "));
        let design = match round % 4 {
            0 | 1 => beh::read(&damaged).ok().and_then(|it| synthesise(&it)),
            2 => dfg::read(&damaged).ok().and_then(|it| synthesise(&it)),
            _ => rtl::read(&damaged).ok(),
        };
        if let Some(design) = design {
            assert_eq!(design.validate(), Ok(()));
            assert!(!verilog::write(&design).is_empty() && !picture::write(&design).is_empty());
            accepted += 1;
        }
    }
    assert!((100..2900).contains(&accepted), "{accepted}");
}
