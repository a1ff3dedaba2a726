//! Scan patterns in the Standard Test Interface Language, IEEE 1450.

mod old;
pub(super) mod read;
pub(super) mod write;

pub use old::{read, write};
pub use read::{Include, read_program};
pub use write::write_program;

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

/// The names of the inputs, of any clock and reset that the Verilog adds, and of the outputs.
fn port_names(lifted: &kensa_model::cells::Lifted) -> Vec<String> {
    let wires =
        lifted.inputs.iter().chain(&lifted.clock).chain(&lifted.reset).chain(&lifted.outputs);
    signal_names(wires.map(|wire| &lifted.structure.wires[wire.index()]))
}
