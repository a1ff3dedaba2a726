//! What every fuzz target does: read bytes in one format, and use whatever was read.

use kensa_formats::netlists::{Options, Protocol, aiger, blif, load, stil, testbench, verilog};
use kensa_formats::programs::{spf, vectors};
use kensa_formats::{Source, bench, kiss2, pat, seq};
use kensa_model::Netlist;
use kensa_model::cells::View;
use std::sync::LazyLock;

const LIBRARY: &str = include_str!("../../circuits/netlists/tiny.lib");
const DESIGN: &str = include_str!("../../circuits/netlists/awkward.v");

/// The netlist that fuzzed patterns are for.
static SCANNED: LazyLock<Netlist> = LazyLock::new(|| {
    netlist(&[source("v", include_bytes!("../seeds/scanned.v")), source("lib", LIBRARY.as_bytes())])
        .expect("the seed is sound")
});

fn source(format: &str, bytes: &[u8]) -> Source {
    // A line break in front keeps bytes that look like gzip from being unpacked.
    let guard = if bytes.starts_with(&[0x1f]) { &b"\n"[..] } else { b"" };
    Source::new(format!("input.{format}"), [guard, bytes].concat()).expect("plain bytes")
}

fn netlist(sources: &[Source]) -> Option<Netlist> {
    let netlist = load(sources, Options::default(), &mut Vec::new()).ok()?.remove(0);
    // The host refuses an invalid netlist before anything else sees it.
    netlist.validate().ok()?;
    verilog::write(&netlist);
    netlist.view(View::Function).ok()?;
    let gates = netlist.view(View::Cycle).ok()?;
    _ = (bench::write(&gates), blif::write(&gates));
    let packed = source("aig", &aiger::write(&gates, true));
    assert_eq!(aiger::read(&packed).map(|it| it.flops.len()), Ok(netlist.flops.len()));
    Some(netlist)
}

fn no_files(name: &str) -> Result<Source, String> {
    Err(format!("there is no `{name}`"))
}

fn program(file: &Source) -> Option<()> {
    /// Longer programs are sound, but slow to spell out.
    const MAX_CYCLES: u64 = 10_000;
    let program = stil::read_program(file, &SCANNED, &no_files, &mut Vec::new()).ok()?;
    assert_eq!(program.validate(), Ok(()));
    if program.cycles() <= MAX_CYCLES {
        _ = (
            vectors::write(&program),
            testbench::write_program(&program, &SCANNED.lift().structure),
        );
        let extracted = program.to_patterns(&SCANNED).ok()?;
        assert_eq!(extracted.patterns.validate(&SCANNED), Ok(()));
    }
    let written = source("stil", stil::write_program(&program).ok()?.as_bytes());
    let again = stil::read_program(&written, &SCANNED, &no_files, &mut Vec::new());
    assert_eq!(again.map(|again| again.cycles()), Ok(program.cycles()));
    Some(())
}

/// Reads `bytes` as a file with the extension `format`, and tells whether it was accepted.
///
/// # Panics
///
/// Only through a bug in a reader or a writer.
pub fn exercise(format: &str, bytes: &[u8]) -> bool {
    let file = source(format, bytes);
    match format {
        "lib" => netlist(&[source("v", DESIGN.as_bytes()), file]).is_some(),
        "v" | "blif" => netlist(&[file, source("lib", LIBRARY.as_bytes())]).is_some(),
        "seq" => seq::read(&file).map(|it| seq::write(&it)).is_ok(),
        "kiss2" => kiss2::read(&file, &mut Vec::new()).is_ok(),
        "dot" => kensa_formats::behaviours::dfg::read(&file).is_ok(),
        "stil" => program(&file).is_some(),
        "spf" => {
            let Ok(protocol) = spf::read(&file, &SCANNED, &no_files, &mut Vec::new()) else {
                return false;
            };
            assert_eq!(protocol.validate(), Ok(()));
            true
        }
        "pat" => {
            let Ok(patterns) = pat::read(&file, &SCANNED, &mut Vec::new()) else { return false };
            assert_eq!(patterns.validate(&SCANNED), Ok(()));
            if let Some(responses) = &patterns.responses {
                let protocol = Protocol::new(&SCANNED, &patterns, responses).expect("full scan");
                _ = (stil::write(&protocol), testbench::write(&protocol));
            }
            true
        }
        _ => netlist(&[file]).is_some(),
    }
}
