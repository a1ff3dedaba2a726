//! Other tools' STIL, in small files whose cycles are known.

use crate::{cycles, netlist, read, source};
use kensa_formats::programs::{spf, stil};
use kensa_model::protocol::Time;
use kensa_model::{Logic, Netlist};
use kensa_program::{Event, Program};

/// Chains of three cells and of one.
fn chip() -> Netlist {
    netlist(
        "module chip (input clk, scan_en, input [1:0] si, output [1:0] so, inout io);
           SDFF p (.CK(clk), .D(io), .SI(si[0]), .SE(scan_en), .Q(a));
           SDFF q (.CK(clk), .D(a), .SI(a), .SE(scan_en), .Q(b));
           SDFF r (.CK(clk), .D(b), .SI(b), .SE(scan_en), .Q(so[0]));
           SDFF s (.CK(clk), .D(b), .SI(si[1]), .SE(scan_en), .Q(so[1]));
         endmodule",
    )
}

const HEAD: &str = r#"STIL 1.0;
Signals { clk In; scan_en In; si[0..1] In { ScanIn; } "so"[0..1] Out { ScanOut; }
  io InOut { WFCMap { ZH -> H; 0X -> 0; } } VDD Supply; }
SignalGroups { ins = 'clk + scan_en + si[0..1]'; outs = 'so'; all = 'ins + outs + io';
  hex = 'ins' { Base Hex 01; } low = 'ins - (clk + VDD)' { Base Hex 01; Alignment LSB; }
  pi = 'ins + io'; po = 'outs + io'; }
Timing { WaveformTable w { Period '100ns'; Waveforms {
  pi { 01NZ { '0ns' D/U/N/Z; } } clk { P { '0ns' D; '45ns' U; '55ns' D; } }
  po { LHX { '0ns' X; '40ns' L/H/X; } } } } }
"#;

const LOAD: &str =
    "Procedures { load { W w; C { all = 0100XXZ; } Shift { V { si = ##; so = ##; clk = P; } } } }";

fn program(rest: &str) -> Program {
    read(&format!("{HEAD}{rest}"), &chip()).unwrap().0
}

fn rows(program: &Program) -> String {
    cycles(program, |_, letters| letters.escape_ascii().to_string()).join(" ")
}

#[test]
fn statements_run_as_on_a_tester() {
    let cases = [
        // A letter stays until it is changed, and a condition waits for a vector.
        (
            "",
            "V { clk = P; } C { scan_en = 1; } Ann {* V { } *} V { } Stop; V { }",
            "P000XXZ P100XXZ",
        ),
        ("MacroDefs { m { V { scan_en = 1; } } }", "Macro m; V { clk = P; }", "0100XXZ P100XXZ"),
        ("Procedures { p { V { scan_en = 1; } } }", "Call p; V { clk = P; }", "0100XXZ P000XXZ"),
        // A procedure neither pulses nor compares unless it says so.
        (
            "Procedures { p { V { } } }",
            "V { all = P100HLZ; } Call p; V { }",
            "P100HLZ 0100XXZ P100HLZ",
        ),
        (
            "Procedures { p { F { scan_en = 1; } V { ins = #; } } }",
            "Call p { ins = PN10; }",
            "P110XXZ",
        ),
        (
            "Procedures { p { V { si = ##; clk = %; } V { si = ##; clk = %; } } }",
            "Call p { si = 0110; clk = P; }",
            "P001XXZ P010XXZ",
        ),
        (
            "Procedures { p { V { pi = #; po = \\j #; } } }",
            "Call p { pi = 0000Z; po = LLH; } Call p { pi = 00000; }",
            "0000LLH 0000XX0",
        ),
        (
            "",
            "V { ins = \\r2 01; outs = \\r2 /* both */ H; } V { ins = 1 \\r3 0; }",
            "0101HHZ 1000HHZ",
        ),
        (
            "",
            "V { hex = A; } V { low = 3; } V { outs = \\hLH 8; } V { ins = \\d01 6; } V { hex = \\w P000; }",
            "1010XXZ 1011XXZ 1011HLZ 0110HLZ P000HLZ",
        ),
        (
            "",
            "Loop 3 { V { clk = P; } V { scan_en = 1; } } Loop 0 { V { } }",
            "P000XXZ P100XXZ P100XXZ P100XXZ P100XXZ P100XXZ",
        ),
        (
            "",
            "Loop 2 { Loop 2 { V { clk = P; } } V { clk = 0; } }",
            "P000XXZ P000XXZ 0000XXZ P000XXZ P000XXZ 0000XXZ",
        ),
        // Short data is padded: loads in front, unloads behind.
        (LOAD, "Call load { si[0] = 101; si[1] = 1; so[1] = H; }", "P110XHZ P100XXZ P111XXZ"),
        (LOAD, "Loop 2 { Call load { si = 1001; } }", "P110XXZ P101XXZ P110XXZ P101XXZ"),
        (
            "Procedures { load { V { so[0] = #; } Shift { V { si[0] = #; so[0] = #; clk = P; } } V { si[0] = #; } } }",
            "Call load { si[0] = 101; so[0] = HL; }",
            "0000HXZ P010LXZ P000XXZ P010XXZ",
        ),
        (
            "MacroDefs { m { Shift { V { si[0] = #; clk = 0; } V { clk = 1; } } } }",
            "Macro m { si[0] = 10; }",
            "0010XXZ 1010XXZ 0000XXZ 1000XXZ",
        ),
        (
            &format!("{LOAD} MacroDefs {{ m {{ Call load {{ si[0] = #; }} }} }}"),
            "Macro m { si[0] = 10; }",
            "P110XXZ P100XXZ",
        ),
    ];
    for (definitions, body, expected) in cases {
        let found =
            program(&format!("{definitions} Pattern t {{ W w; C {{ all = 0000XXZ; }} {body} }}"));
        assert_eq!(rows(&found), expected, "{body}");
    }
}

#[test]
fn bursts_give_the_order_and_the_named_blocks() {
    let (found, warnings) = read(
        &format!(
            "{HEAD} MacroDefs {{ m {{ V {{ si = 00; }} }} }} MacroDefs other {{ m {{ V {{ si = 11; }} }} }}
             PatternBurst inner {{ MacroDefs other; PatList {{ a; }} }}
             PatternBurst outer {{ PatList {{ b {{ Start here; }} inner; a; }} }}
             PatternExec {{ PatternBurst outer; }}
             Pattern a {{ C {{ all = 0000XXZ; }} Macro m; }} Pattern idle {{ V {{ }} }}
             Pattern b {{ V {{ }} here: V {{ all = P100XXZ; }} }}"
        ),
        &chip(),
    )
    .unwrap();
    assert_eq!(rows(&found), "P100XXZ 0011XXZ 0000XXZ");
    assert_eq!(warnings, ["t.stil:14: `idle` is in no burst that is run, so a tester skips it"]);
}

#[test]
fn a_pattern_is_a_load_and_the_cycles_after_it() {
    let found = program(&format!(
        "{LOAD} MacroDefs {{ pulse {{ V {{ clk = P; }} }} }}
         Pattern t {{ C {{ all = 0000XXZ; }} Macro pulse; Call load {{ si = 001100; }}
           first: Call load {{ si = 110011; so = LLHHLL; }} V {{ outs = HH; }} Macro pulse;
           Call load {{ si = 000000; }} Loop 4000000000 {{ V {{ }} }} Call load {{ so = LLLLLL; }} V {{ }} }}"
    ));
    let checks = Vec::from_iter(found.calls.iter().map(|call| call.checks));
    assert_eq!(checks, [None, None, None, Some(0), Some(0), Some(0), Some(1), Some(1), None]);
    assert_eq!((found.patterns, found.calls[2].label.as_deref()), (2, Some("first")));
    assert_eq!(found.calls[1].procedure, found.calls[7].procedure);
    assert_eq!((found.cycles(), &found.calls[2].data[..]), (4_000_000_016, "11LL00HH11LL"));
    assert_eq!(
        Vec::from_iter(found.chains.iter().map(|chain| (chain.length, &chain.clocks[..]))),
        [(1, &[0][..]), (3, &[0])]
    );
}

#[test]
fn letters_mean_what_the_table_says() {
    let found = program(
        "Spec { Category slow { per = '1us'; } Category fast { per = '1/50MHz'; edge { Min '2ns'; Typ '3ns'; } } }
         Selector early { edge Min; }
         Timing t { WaveformTable u { InheritWaveformTable w; Period 'per'; Waveforms {
           shape: clk { 1 { '0ns' ForceDown; up: 'max(edge, 1ns) * 2' U; '@ + per/4' D; } }
           scan_en { InheritWaveform shape; } outs { H { 'up - 500ps' h; '1.9e1 ns' x; } } } } }
         PatternBurst b { PatList { p; } } PatternExec { Timing t; Category fast; Selector early; PatternBurst b; }
         Pattern p { W u; V { all = 1110HXZ; } }",
    );
    let table = &found.tables[1];
    let pulse = [(0, Logic::Zero), (4000, Logic::One), (9000, Logic::Zero)]
        .map(|(time, level)| (Time(time), Event::Drive(level)));
    assert_eq!((table.period, &table.waveform(0, b'1').events[..]), (Time::ns(20), &pulse[..]));
    assert_eq!(
        (&table.waveform(1, b'1').events[..], table.waveform(2, b'1').steady()),
        (&pulse[..], Some(true))
    );
    assert_eq!(
        table.waveform(4, b'H').events,
        [3500, 19000].map(|time| (Time(time), Event::Expect(true)))
    );
}

#[test]
fn included_files_are_read_in_place_and_named_in_errors() {
    let include = |name: &str| match name {
        "head" => Ok(source("head", HEAD)),
        "vectors" => Ok(source("vectors", "STIL 1.0; V { all = P000XXZ; }")),
        "wrong" => Ok(source("wrong", "\nV { clk = Q; }")),
        _ => Ok(source(name, "Include \"again\";")),
    };
    let with = |name: &str| {
        let text = format!("STIL 1.0; Include \"head\"; Pattern p {{ Include \"{name}\"; }}");
        stil::read_program(&source("t", &text), &chip(), &include, &mut Vec::new())
            .map_err(|error| error.to_string())
    };
    assert_eq!(rows(&with("vectors").unwrap()), "P000XXZ");
    assert_eq!(
        with("wrong").unwrap_err(),
        "wrong:2: `w` has no waveform `Q` for `clk`; define it in `Timing`"
    );
    assert!(with("again").unwrap_err().contains("may include itself"));
}

#[test]
fn what_cannot_be_run_is_refused_by_name() {
    let doubling = (0..40).map(|at| format!("m{at} {{ Macro m{0}; Macro m{0}; }}", at + 1));
    let bomb = format!(
        "MacroDefs {{ {} m40 {{ V {{ }} }} }} Pattern p {{ Macro m0; }}",
        String::from_iter(doubling)
    );
    let cases = [
        ("Pattern p { MatchLoop 4 { V { } } }", "cannot hold this `MatchLoop`"),
        ("Pattern p { l: V { } Goto l; }", "cannot hold this `Goto`"),
        ("Pattern p { V { ins = 000; } }", "`ins` has 4 signals, and is given 3 values"),
        ("Pattern p { V { clock = 0; } }", "`clock` is not a signal or a group"),
        ("Pattern p { W fast; }", "`fast` is not a waveform table"),
        ("Pattern p { Call load; }", "`load` is not defined"),
        ("Pattern p { V { clk = #; } }", "belong in a procedure"),
        ("Pattern p { V { clk = 0; }", "may be cut off"),
        ("", "there is no `Pattern` block"),
        ("PatternBurst b { PatList { p; q; } } Pattern p { }", "`q` is not a pattern"),
        ("Pattern p { } Pattern p { }", "`p` is defined twice"),
        ("MacroDefs { m { Macro m; } } Pattern p { Macro m; }", "calls itself"),
        (
            "Procedures { c { V { clk = #; } } } Pattern p { Call c { clk = 00; } }",
            "takes 1 values here, and is given 2",
        ),
        ("Pattern p { Loop 99999 { Loop 99999 { V { } } } }", "limit of 4294967296 cycles"),
        (
            "Signals { scan_em In; } Pattern p { }",
            "`scan_em` is not a port of `chip`; did you mean `scan_en`?",
        ),
        (
            "ScanStructures { ScanChain c { ScanLength 2; ScanIn si[0]; ScanOut so[0]; } } Pattern p { }",
            "2 cells here and 3 in the netlist",
        ),
        (
            "Timing { WaveformTable u { Period '9ns'; InheritWaveformTable w; } } Pattern p { W u; V { clk = P; } }",
            "outside its period",
        ),
        (
            "Spec { Category c { a = 'a'; } } Timing { WaveformTable u { Period 'a'; } }",
            "may use itself",
        ),
        (&bomb, "expand past the limit"),
    ];
    for (rest, expected) in cases {
        let error = read(&format!("{HEAD}{rest}"), &chip()).unwrap_err();
        assert!(error.starts_with("t.stil:") && error.contains(expected), "{error}");
    }
}

#[test]
fn what_has_no_effect_draws_a_warning() {
    let cases = [
        ("Environment { } Pattern p { }", "passing over `Environment`"),
        ("Pattern p { E si[0] si[1]; }", "`E` has no effect"),
        ("Pattern p { F { clk = 0; } V { clk = P; } }", "`clk` is fixed by `F`"),
        (
            "MacroDefs { m { V { } } } Pattern p { Macro m { clk = P; } }",
            "that data is not applied",
        ),
    ];
    for (rest, expected) in cases {
        let (_, warnings) = read(&format!("{HEAD}{rest}"), &chip()).unwrap();
        assert!(warnings.len() == 1 && warnings[0].contains(expected), "{warnings:?}");
    }
}

#[test]
fn patterns_and_procedure_files_are_told_apart() {
    let (procedures, patterns) =
        (format!("{HEAD}{LOAD}"), format!("{HEAD}{LOAD}\nPattern p {{ }}"));
    assert!(spf::recognise(&procedures) && !stil::recognise(&procedures));
    assert!(stil::recognise(&patterns) && !spf::recognise(&patterns));
}
