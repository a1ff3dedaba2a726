//! Programs in the Standard Test Interface Language, IEEE 1450.

pub(super) mod read;
pub(super) mod write;

pub use read::{Include, read_program};
pub use write::write_program;

use super::Protocol;
use crate::{Diagnostic, Source};
use kensa_model::{Netlist, Patterns};

/// Reads patterns for `netlist` from a file that includes no other. Signals are matched by name,
/// and the netlist's own chains say which bit goes to which flip-flop.
pub fn read(
    source: &Source,
    netlist: &Netlist,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Patterns, Diagnostic> {
    let alone = |_: &str| Err("put the included file's text here".into());
    let program = read_program(source, netlist, &alone, warnings)?;
    let extracted = program.to_patterns(netlist).map_err(|message| source.error(message))?;
    warnings.extend(extracted.warnings.into_iter().map(|message| source.error(message)));
    Ok(extracted.patterns)
}

/// Writes the patterns. A design with scanned flip-flops must have real chains.
pub fn write(protocol: &Protocol<'_>) -> Result<String, String> {
    let program = protocol.program.as_ref();
    write_program(
        program.ok_or("STIL needs scan chains; run `scan-insert` before making patterns")?,
    )
}

/// Whether text that starts with `head` looks like this format, and not like a procedure file.
pub fn recognise(head: &str) -> bool {
    has_keyword(head, "STIL") && !super::spf::recognise(head)
}

/// Whether a line of `text` starts with this word.
pub(super) fn has_keyword(text: &str, keyword: &str) -> bool {
    let ends = |letter: char| letter.is_whitespace() || "{\"".contains(letter);
    text.lines().any(|line| line.trim_start().split(ends).next() == Some(keyword))
}

/// The names of the ports in a file: STIL cannot spell a quote inside one, or one twice.
fn signal_names<'a>(ports: impl Iterator<Item = &'a String>) -> Vec<String> {
    let ports: Vec<&str> = ports.map(String::as_str).collect();
    crate::Namer::default().legalise(&ports, |letter| !matches!(letter, '"' | '\''))
}
