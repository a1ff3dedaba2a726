//! How Verilog spells the names of a structure.

use super::hierarchy::Hierarchy;
use crate::Namer;
use kensa_model::Logic;
use kensa_model::cells::{CellKind, Structure};

/// The reserved words of Verilog, SystemVerilog and Icarus.
const RESERVED: &str = " always and assign automatic begin buf bufif0 bufif1 case casex casez cell \
    cmos config deassign default defparam design disable edge else end endcase endconfig \
    endfunction endgenerate endmodule endprimitive endspecify endtable endtask event for force \
    forever fork function generate genvar highz0 highz1 if ifnone incdir include initial inout \
    input instance integer join large liblist library localparam macromodule medium module nand \
    negedge nmos nor noshowcancelled not notif0 notif1 or output parameter pmos posedge primitive \
    pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg \
    release repeat rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed small specify \
    specparam strong0 strong1 supply0 supply1 table task time tran tranif0 tranif1 tri tri0 tri1 \
    triand trior trireg unsigned use uwire vectored wait wand weak0 weak1 while wire wor xnor xor \
    alias always_comb always_ff always_latch assert assume before bind bins bit bool break byte \
    class const context continue cover cross dist do enum expect export extern final global \
    import inside int interface let local logic new null package packed priority program property \
    pure rand ref restrict return sequence soft solve static string strong struct super tagged \
    this type typedef union unique until var virtual void weak with within wone wreal \
    accept_on binsof chandle checker clocking constraint covergroup coverpoint endchecker endclass \
    endclocking endgroup endinterface endpackage endprogram endproperty endsequence eventually \
    extends first_match foreach forkjoin iff ignore_bins illegal_bins implements implies \
    interconnect intersect join_any join_none longint matches modport nettype nexttime protected \
    randc randcase randsequence reject_on s_always s_eventually s_nexttime s_until s_until_with \
    shortint shortreal sync_accept_on sync_reject_on throughout timeprecision timeunit unique0 \
    until_with untyped wait_order wildcard ";

/// Whether `name` is an identifier as it stands.
pub fn is_simple(name: &str) -> bool {
    let word =
        || name.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || it == b'_');
    let reserved = || name.starts_with(char::is_lowercase) && word() && is_reserved(name);
    name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
        && name.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_' || it == b'$')
        && !reserved()
}

fn is_reserved(name: &str) -> bool {
    static WORDS: std::sync::LazyLock<rustc_hash::FxHashSet<&str>> =
        std::sync::LazyLock::new(|| RESERVED.split_whitespace().collect());
    WORDS.contains(name)
}

/// An escaped name holds any printable ASCII, but preprocessors act on these two marks even there.
fn is_unprintable(letter: char) -> bool {
    !letter.is_ascii_graphic() || letter == '`' || letter == '"'
}

/// `name` with `_` for whatever an escaped name cannot hold.
fn printable(name: &str) -> String {
    let name = name.strip_prefix('\\').filter(|rest| !rest.is_empty()).unwrap_or(name);
    if name.is_empty() { "top".into() } else { name.replace(is_unprintable, "_") }
}

fn escape(name: String) -> String {
    if is_simple(&name) { name } else { format!("\\{name} ") }
}

/// `name` as an identifier that `namer` has not handed out before.
pub fn fresh(namer: &mut Namer, name: &str) -> String {
    escape(namer.unique(&printable(name)))
}

/// `name` as an identifier, unless `namer` has handed it out before.
pub fn claim(namer: &mut Namer, name: &str) -> Option<String> {
    (!namer.has(&printable(name))).then(|| fresh(namer, name))
}

/// `name` as an identifier, escaped where it must be.
pub fn identifier(name: &str) -> String {
    escape(printable(name))
}

/// The names of the bits of a port, from the left.
pub fn bits(name: &str, range: Option<(i32, i32)>) -> impl Iterator<Item = String> {
    (0..).map(move |at| match range {
        Some((left, right)) => {
            format!("{name}[{}]", if left < right { left + at } else { left - at })
        }
        None => name.into(),
    })
}

/// A constant as Verilog writes it.
pub fn literal(value: Logic) -> &'static str {
    value.known().map_or("1'bx", |value| if value { "1'b1" } else { "1'b0" })
}

/// The constant that each wire stands for, if it has no name of its own.
pub fn literals(structure: &Structure) -> Vec<Option<&'static str>> {
    let mut literals = vec![None; structure.wires.len()];
    for instance in &structure.instances {
        if let (CellKind::Primitive(gate), &[Some(wire)]) =
            (structure.cell(instance).kind, &instance.pins[..])
        {
            let text = literal(gate.evaluate([]));
            literals[wire.index()] = (structure.wires[wire.index()] == text).then_some(text);
        }
    }
    structure
        .ports
        .iter()
        .flat_map(|port| &port.wires)
        .for_each(|wire| literals[wire.index()] = None);
    literals
}

/// The names in a structure that Verilog cannot hold as they are.
pub fn respelt(structure: &Structure) -> Vec<&str> {
    let ports = structure.ports.iter().map(|port| &port.name);
    let instances = structure.instances.iter().map(|instance| &instance.name);
    let mut names: Vec<&str> = ports
        .chain(instances)
        .chain(&structure.wires)
        .map(String::as_str)
        .filter(|name| name.contains(is_unprintable))
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// How the written netlist spells each part of a structure.
pub struct Spelling {
    pub ports: Vec<String>,
    /// As the top module refers to them.
    pub wires: Vec<String>,
}

impl Spelling {
    pub fn new(structure: &Structure) -> Self {
        Hierarchy::new(structure).spelling()
    }
}
