//! Nothing is lost: not an input, not a link, and not a run under a limit.

use super::case;
use crate::support::{Scratch, repo};

const INVERTER: &str = "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n";

#[test]
fn an_output_replaces_only_an_older_version_of_itself() {
    let scratch = Scratch::new();
    let files = [
        ("a.v", "module a (input a, output y); assign y = ~a; endmodule"),
        ("a.bench", INVERTER),
        ("g.dot", "digraph g { a [label=add]; }"),
        ("outer.v", "`include \"a.v\""),
        ("a.flow", "atpg"),
        ("a.txt", INVERTER),
        ("a.f", "a.v"),
        ("a.blif", ".model a\n.inputs a\n.outputs y\n.names a y\n0 1\n.end\n"),
    ];
    files.iter().for_each(|(name, text)| scratch.write(name, text));
    scratch.tool("ln", &["-s", "a.bench", "link.pat"]);
    scratch.stdout(&["run", "a.bench", "-o", "a.kensa"]);
    for command in [
        "atpg a.v --testbench a.v",
        "run a.v -o ./a.v",
        "run outer.v -o a.v",
        "atpg -f a.f --testbench a.f",
        "run a.blif -o a.blif",
        "atpg a.bench -o link.pat",
        "atpg a.bench -o design=a.bench",
        "run g.dot -p schedule;bind -o g.dot",
        "run a.bench --flow a.flow --testbench a.flow",
        "compare a.txt -p stats -o a.txt",
        "atpg a.kensa --shard 1/2 -o a.kensa",
    ] {
        let error = scratch.fails(2, &Vec::from_iter(command.split(' ')));
        assert!(error.contains("it is an input"), "{command}: {error}");
    }
    files.iter().for_each(|(name, text)| assert_eq!(scratch.read(name), *text));
    scratch.stdout(&["atpg", "a.kensa", "-o", "a.kensa", "-o", "a.pat"]);
    scratch.stdout(&["fault-sim", "a.kensa"]);
    scratch.stdout(&["fault-sim", "a.bench", "a.pat", "-o", "a.pat", "-o", "a.bench"]);
}

#[test]
fn an_output_goes_through_links_to_a_file_that_is_not_there_yet() {
    let scratch = Scratch::new();
    scratch.write("a.bench", INVERTER);
    scratch.shell(
        &[],
        "mkdir sub; ln -s sub/next.v link.v; ln -s ../target.v sub/next.v; ln -s ring.v ring.v",
    );
    scratch.stdout(&["run", "a.bench", "-o", "link.v"]);
    assert!(scratch.path("link.v").is_symlink() && scratch.read("target.v").contains("module a"));
    assert!(scratch.fails(1, &["run", "a.bench", "-o", "ring.v"]).contains("round in a circle"));
}

#[test]
#[cfg(target_os = "linux")]
fn plugins_run_in_two_gigabytes_of_address_space() {
    let [design, patterns, log] = ["e.bench", "e.pat", "e.log"].map(case);
    // The variable gives the allocator the habits that it has on a machine with many cores.
    let script = format!(
        "ulimit -v 2000000; export MALLOC_ARENA_MAX=512
         kensa diagnose '{design}' '{patterns}' '{log}' --threads 48
         kensa run '{}' -p 'atpg; z-dfd budget=1%' --threads 48",
        repo("circuits/mac8.bench")
    );
    assert!(Scratch::new().shell(&[], &script).contains("y:sa0"));
}

#[test]
#[ignore = "needs g++ and Debian's libcadical-dev"]
fn a_solver_may_make_room_for_the_longest_learnt_clause() {
    let scratch = Scratch::new();
    // MiniSat's binding works out that room in an `int`.
    let binding = r#"#include <climits>
        #include <cstdlib>
        extern "C" void ipasir_set_learn(void *, void *, int longest, void (*)(void *, int *)) {
            if (longest >= INT_MAX / 4) abort();
        }"#;
    scratch.write("learn.cc", binding);
    let link =
        "g++ -shared -fPIC -o solver.so learn.cc -Wl,-u,ipasir_init,-z,muldefs -l:libcadical.a";
    for (name, gates) in
        [("a.bench", "t = XOR(a, b)\ny = XOR(t, c)"), ("b.bench", "t = XOR(b, c)\ny = XOR(a, t)")]
    {
        scratch.write(name, format!("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\n{gates}"));
    }
    let script = format!("{link}; kensa equiv a.bench b.bench --sat-solver solver.so --json");
    assert!(scratch.shell(&[], &script).contains(r#""equivalent":true"#));
}
