//! Formats that a plugin declares.

use super::Lab;

#[test]
fn files_as_people_save_them_reach_the_reader_clean_and_together() {
    let lab = Lab::new();
    let wide = "\u{feff}二\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    lab.0.write("one.EDITS.gz", kensa_formats::gzip(b"one\r\n"));
    lab.0.write("two.edits", Vec::from_iter(wide));
    let outputs = ["-o", "all.edits.gz", "-o", "copy=all.txt"];
    lab.run(&[&["one.EDITS.gz", "two.edits", "adder.bench"], &outputs[..]].concat(), "stats");
    assert_eq!([lab.0.unpacked("all.edits.gz"), lab.0.read("all.txt")], ["one\n二\n"; 2]);
    let listed = lab.0.stdout(&["plugin", "list"]);
    assert!(listed.contains("Lists of edits") && listed.contains(".csv .sheet"), "{listed}");
}

#[test]
fn an_extension_of_kensas_stays_its_own_unless_the_marker_is_there() {
    let lab = Lab::new();
    lab.run(&["adder.bench", "-o", "faults=faults.csv"], "atpg");
    lab.0.write("own.csv", "# rogue sheet\n");
    let run =
        lab.run(&["adder.bench", "faults.csv", "own.csv", "-o", "a.edits", "-o", "a.pat"], "atpg");
    assert!(run.said.contains("as faults.csv says") && lab.0.read("a.edits") == "# rogue sheet\n");
    assert!(!lab.0.read("a.pat").contains("rogue"));
    lab.0.write("own.sheet", "nothing\n");
    lab.refuses(
        &["adder.bench", "own.sheet"],
        "stats",
        "not a sheet file, which has `rogue sheet`",
    );
}

#[test]
fn a_netlist_in_a_plugins_format_serves_the_native_readers() {
    let lab = Lab::new();
    lab.0.write("gate.and", "a b c");
    lab.run(&["gate.and", "-o", "gate.pat"], "atpg; equiv");
    assert_eq!(lab.run(&["gate.pat", "gate.and"], "fault-sim").metric(0, "coverage"), 100.0);
    lab.refuses(&["gate.and", "adder.bench"], "stats", "one of them");
    lab.0.write("gate.and", "a a");
    lab.refuses(&["gate.and"], "stats", "gate.and: gates (plugin `rogue`): invalid netlist");
}

#[test]
fn mistakes_are_named_and_nothing_is_half_written() {
    let lab = Lab::new();
    for (name, text) in [("empty.edits", ""), ("no.edits", "refuse"), ("old.edits", "old")] {
        lab.0.write(name, text);
    }
    lab.0.write("large.edits", vec![b'x'; 12 << 20]);
    for (words, pipeline, expected) in [
        (&["adder.bench", "empty.edits"][..], "stats", "empty.edits:1: it is empty"),
        (&["no.edits"], "stats", "no.edits: script (plugin `rogue`): needs netlist"),
        (&["adder.bench"], "apply", "needs script; give a file (.edits .csv .sheet)"),
        (&["adder.bench", "-o", "old.edits"], "stats", "the design has no script at the end"),
        (&["adder.bench", "-o", "a.edit"], "stats", "did you mean `edits`"),
        (&["adder.bench", "old.edits", "-o", "old.edits"], "stats", "it is an input"),
        (
            &["adder.bench", "no.edits", "-o", "new.bench", "-o", "old.edits"],
            "stats",
            "it will not",
        ),
        (&["adder.bench", "large.edits", "--plugin-memory", "8"], "stats", "memory limit of 8 MiB"),
        (&["adder.bench"], "misbehave how=file", "it asked for file 0 of 0"),
        (&["adder.bench"], "misbehave how=write", "only the writer of a format"),
    ] {
        lab.refuses(words, pipeline, expected);
    }
    assert!(lab.0.read("old.edits") == "old" && !lab.0.path("new.bench").exists());
}

#[test]
fn a_program_is_written_only_if_the_virtual_tester_passes_it() {
    let lab = Lab::new();
    lab.run(&["uart.v", "tiny.lib", "-o", "scan.v", "-o", "scan.stil"], "scan-insert; atpg");
    let words = ["scan.v", "tiny.lib", "scan.stil", "-o", "scan.cycles"];
    lab.run(&words, "stats");
    assert_eq!(lab.0.read("scan.cycles"), "20");
    lab.0.write("scan.v", lab.0.read("scan.v").replacen("NOR2 ", "NAND2 ", 1));
    lab.refuses(&words, "stats", "cannot write scan.cycles");
}
