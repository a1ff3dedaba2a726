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

/// Makes a project with this source, builds it and installs it.
fn install(name: &str, source: &str) -> String {
    let module = format!("target/wasm32-unknown-unknown/release/{}.wasm", name.replace('-', "_"));
    format!(
        "kensa plugin new {name}; cp '{source}' {name}/src/lib.rs
        (cd {name}; cargo build --release --target wasm32-unknown-unknown; kensa plugin check {module})
        kensa plugin install {name}/{module}\n"
    )
}

#[test]
#[ignore = "needs the corpus, a WebAssembly toolchain, and xtask built"]
fn the_examples_do_what_they_say() {
    let lab = Lab::new();
    let script = EXAMPLES.map(|name| install(name, &repo(&format!("examples/{name}/src/lib.rs"))));
    lab.0.shell(&[], &with_cargo(&script.concat()));
    let (design, library) =
        (corpus("verilog/gcd_sky130hd.v"), corpus("liberty/sky130hd_tt.lib.gz"));
    for design in [UART, &[&design, &library]] {
        let run = lab.run(design, "scan-insert; atpg fill=x; low-power-fill; fault-sim; verify");
        assert!(count(&run.passes[3], "detected") >= count(&run.passes[1], "detected"));
        let [random, filled] =
            ["random_load", "filled_load"].map(|name| count(&run.passes[2], name));
        assert!(4 * filled < 3 * random, "{filled} {random}");
        lab.run(design, "scan-insert; cop-points points=3; equiv; atpg; verify");
    }
    let pipeline = "fault-sim random=1024; cop-points points=20; equiv; fault-sim random=1024";
    let run = lab.run(&[&corpus("iscas85/c2670.bench")], pipeline);
    let [before, after] = [0, 3].map(|pass| run.metric(pass, "coverage").as_f64().unwrap());
    assert!(after > before + 5.0, "{before} {after}");
}

#[test]
#[ignore = "needs a WebAssembly toolchain, and xtask built"]
fn the_manuals_example_of_each_service_runs() {
    let (lab, code) = (Lab::new(), blocks("docs/plugin-services.md", "rust"));
    let (formats, bodies) = code.split_last().unwrap();
    let bodies = String::from_iter(
        bodies.iter().map(|body| format!("{{ let design = &mut design.fork(); {body} }}\n")),
    );
    let source = format!(
        "#![allow(unused)] use kensa_plugin::prelude::*;
        fn spec() -> PassSpec {{ PassSpec::new(\"listed\", \"\").needs(\"patterns\") }}
        fn run(design: &mut Design, params: &Params) -> Result<Report> {{ {bodies} Ok(Report::new()) }}
        {formats}"
    );
    lab.0.write("listed.rs", source);
    lab.0.shell(&[], &with_cargo(&install("listed", "listed.rs")));
    lab.0.write("keep.nets", "tick\nsend\n");
    lab.run(&[UART, &["keep.nets", "-o", "again.nets"]].concat(), "scan-insert; atpg; listed");
    assert_eq!(lab.0.read("again.nets"), "tick\nsend\n");
}
