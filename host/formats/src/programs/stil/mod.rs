//! Scan patterns in the Standard Test Interface Language, IEEE 1450.

mod declare;
mod old_write;
mod read;
mod routines;
mod run;
mod syntax;
mod write;

pub use old_write::write;
pub use read::read;
pub use write::write_program;

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    head.lines().any(|line| line.split_whitespace().next() == Some("STIL"))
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
