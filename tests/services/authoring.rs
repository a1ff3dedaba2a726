//! What helps the author of a plugin: printing, backtraces, the manual's list and the examples.

use super::{Lab, UART};
use crate::manual::{blocks, with_cargo};
use crate::support::{corpus, count, repo};

const ADDER: &[&str] = &["adder.bench"];
const EXAMPLES: [&str; 2] = ["cop-points", "low-power-fill"];

fn read(path: &str) -> String {
    std::fs::read_to_string(repo(path)).unwrap()
}

#[test]
fn what_a_plugin_prints_is_shown_in_its_order() {
    let said = Lab::new().run(ADDER, "misbehave how=talk").said;
    let lines = Vec::from_iter(said.lines().map(|line| line.strip_prefix("note: ").unwrap()));
    assert_eq!(
        [lines[0], lines[1], lines[2], lines[4]],
        ["one line", "and another", "between", "unfinished"]
    );
    assert!(lines[3].starts_with("[tests/rogue/src/lib.rs:") && lines[3].ends_with("] width = 3"));
}

#[test]
fn a_panic_a_trap_a_refusal_and_a_time_out_say_where_the_plugin_was() {
    let lab = Lab::new();
    for (how, time, expected) in [
        ("panic", "60", "\n  in kensa_rogue::give_up\n  in kensa_rogue::misbehave\n"),
        ("loop", "0.5", "--plugin-time\n  in kensa_rogue::spin\n  in kensa_rogue::misbehave\n"),
        ("stack", "60", "\n  in kensa_rogue::recurse, again and again"),
        ("probe", "60", "\n  in kensa_rogue::misbehave\n"),
    ] {
        lab.refuses(
            &["adder.bench", "--plugin-time", time],
            &format!("misbehave how={how}"),
            expected,
        );
    }
    let stripped = repo("tests/compatibility/0.1/plugin.wasm");
    lab.refuses(
        &["adder.bench", "--plugin", &stripped],
        "misbehave how=panic",
        "for a backtrace, build it with",
    );
}

#[test]
fn the_manual_lists_every_kind_and_every_service() {
    let page = read("docs/plugin-services.md");
    let mut catalogue = kensa_core::Catalogue::default();
    kensa_passes::register(&mut catalogue);
    let mut names = Vec::from_iter(catalogue.kinds.iter().map(|kind| kind.name.to_string()));
    for entry in std::fs::read_dir(repo("wit")).unwrap() {
        let text = std::fs::read_to_string(entry.unwrap().path()).unwrap();
        let interfaces = text.lines().filter_map(|line| line.strip_prefix("interface "));
        names.extend(interfaces.map(|rest| rest.trim_end_matches([' ', '{']).to_string()));
    }
    names.retain(|name| !page.contains(&format!("`{name}`")));
    assert_eq!(names, [""; 0]);
}

#[test]
fn each_example_is_under_sixty_lines() {
    for name in EXAMPLES {
        assert!(read(&format!("examples/{name}/src/lib.rs")).lines().count() < 60, "{name}");
    }
}

/// Builds and installs a source as the one project, `trial`, whose SDK is thus compiled once.
fn install(lab: &Lab, source: &str) {
    let module = "trial/target/wasm32-unknown-unknown/release/trial.wasm";
    lab.0.write("trial/src/lib.rs", source);
    let build = "(cd trial; cargo build --release --target wasm32-unknown-unknown)";
    let script = format!("{build}; kensa plugin check {module}; kensa plugin install {module}");
    lab.0.shell(&[], &with_cargo(&script));
}

fn try_low_power_fill(lab: &Lab, design: &[&str]) {
    let run = lab.run(design, "scan-insert; atpg fill=x; low-power-fill; fault-sim; verify");
    assert!(count(&run.passes[3], "detected") >= count(&run.passes[1], "detected"));
    let [random, filled] = ["random_load", "filled_load"].map(|name| count(&run.passes[2], name));
    println!("{filled} changes in load against {random}");
    assert!(5 * filled < 4 * random);
}

fn try_points(lab: &Lab) {
    let pipeline = "fault-sim random=1024; cop-points points=20; equiv; fault-sim random=1024";
    let run = lab.run(&[&corpus("iscas89/s1238.bench")], pipeline);
    let [before, after] = [0, 3].map(|pass| run.metric(pass, "coverage").as_f64().unwrap());
    println!("coverage {before} -> {after}");
    assert!(after > before + 3.0);
}

/// A plugin with the manual's formats, whose pass runs each of its other examples on a fork.
fn manuals_plugin() -> String {
    let code = blocks("docs/plugin-services.md", "rust");
    let (formats, bodies): (Vec<_>, Vec<_>) =
        code.iter().partition(|code| code.contains("plugin!("));
    let on_fork = |body: &&String| format!("{{ let design = &mut design.fork(); {body} }}\n");
    format!(
        "#![allow(unused)] use kensa_plugin::prelude::*;
        fn spec() -> PassSpec {{ PassSpec::new(\"listed\", \"\").needs(\"patterns\") }}
        fn run(design: &mut Design, params: &Params) -> Result<Report> {{ {} Ok(Report::new()) }}
        {}",
        String::from_iter(bodies.iter().map(on_fork)),
        formats[0]
    )
}

#[test]
#[ignore = "needs the corpus, a WebAssembly toolchain, and xtask built"]
fn the_examples_and_the_manuals_code_do_what_they_say() {
    let lab = Lab::new();
    lab.0.stdout(&["plugin", "new", "trial"]);
    let gcd = ["verilog/gcd_sky130hd.v", "liberty/sky130hd_tt.lib.gz"].map(corpus);
    let designs = [UART, &[&gcd[0], &gcd[1]]];
    install(&lab, &read("examples/low-power-fill/src/lib.rs"));
    designs.iter().for_each(|design| try_low_power_fill(&lab, design));

    install(&lab, &read("examples/cop-points/src/lib.rs"));
    for design in designs {
        let run = lab.run(design, "scan-insert; cop-points points=3; equiv; atpg; verify");
        assert_eq!(run.metric(1, "points"), 3);
    }
    try_points(&lab);

    lab.0.write("trial/src/measures.rs", read("examples/scoap/src/measures.rs"));
    install(&lab, &read("examples/scoap/src/lib.rs"));
    let run = lab.run(designs[1], "scoap points=8; scan-insert; equiv; atpg");
    assert_eq!(run.metric(0, "points"), 8);

    install(&lab, &manuals_plugin());
    lab.0.write("keep.nets", "tick\nsend\n");
    lab.run(&[UART, &["keep.nets", "-o", "again.nets"]].concat(), "scan-insert; atpg; listed");
    assert_eq!(lab.0.read("again.nets"), "tick\nsend\n");
}
