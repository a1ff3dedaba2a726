//! Writes a netlist as one flat Verilog module, with its own cells and names.

use crate::Namer;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Instance, Step, Structure, WireId};
use kensa_model::{Gate, Logic, Netlist};
use std::fmt::Write;

/// The reserved words of Verilog, and those of SystemVerilog that could pass for a name.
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
    this type typedef union unique until var virtual void weak with within wone wreal ";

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

/// `name` with `_` for whatever a tool could take for a comment, a string or a macro.
fn printable(name: &str) -> String {
    let name = name.strip_prefix('\\').filter(|rest| !rest.is_empty()).unwrap_or(name);
    let name = name.replace(|it: char| !it.is_ascii_graphic() || it == '`' || it == '"', "_");
    if name.is_empty() { "top".into() } else { name.replace("//", "/_").replace("/*", "/_") }
}

fn escape(name: String) -> String {
    if is_simple(&name) { name } else { format!("\\{name} ") }
}

/// `name` as an identifier, escaped where it must be.
pub fn identifier(name: &str) -> String {
    escape(printable(name))
}

/// How the module spells each part of a structure.
pub struct Spelling {
    pub ports: Vec<String>,
    pub wires: Vec<String>,
    /// Whether each wire needs a declaration of its own.
    declared: Vec<bool>,
    instances: Vec<String>,
}

impl Spelling {
    pub fn new(structure: &Structure) -> Self {
        let mut namer = Namer::default();
        let mut spell = |name: &str| escape(namer.unique(&printable(name)));
        let ports: Vec<String> = structure.ports.iter().map(|port| spell(&port.name)).collect();
        let mut wires: Vec<Option<String>> = vec![None; structure.wires.len()];
        for (port, name) in structure.ports.iter().zip(&ports) {
            for (at, wire) in (0..).zip(&port.wires) {
                wires[wire.index()] = Some(port.range.map_or(name.clone(), |(left, right)| {
                    format!("{name}[{}]", if left < right { left + at } else { left - at })
                }));
            }
        }
        for instance in &structure.instances {
            if let (CellKind::Primitive(gate), &[Some(wire)]) =
                (structure.cell(instance).kind, &instance.pins[..])
                && structure.wires[wire.index()] == literal(gate.evaluate([]))
            {
                wires[wire.index()].get_or_insert_with(|| literal(gate.evaluate([])).into());
            }
        }
        let declared = wires.iter().map(Option::is_none).collect();
        let instances = (structure.instances.iter())
            .map(|it| if it.name.is_empty() { String::new() } else { spell(&it.name) })
            .collect();
        let named = wires.into_iter().zip(&structure.wires);
        let wires = named.map(|(known, name)| known.unwrap_or_else(|| spell(name))).collect();
        Spelling { ports, wires, declared, instances }
    }

    fn wire(&self, wire: Option<WireId>) -> &str {
        wire.map_or("1'bz", |wire| &self.wires[wire.index()])
    }
}

/// A constant as Verilog writes it.
pub fn literal(value: Logic) -> &'static str {
    value.known().map_or("1'bx", |value| if value { "1'b1" } else { "1'b0" })
}

/// A function as an expression.
pub fn expression(function: &Function, pin: impl Fn(usize) -> String, state: &str) -> String {
    function.fold(|step: Step<String>| match step {
        Step::Pin(at) => pin(at as usize),
        Step::State => state.into(),
        Step::Value(value) => literal(value).into(),
        Step::Not(operand) => format!("(~{operand})"),
        Step::Join(Gate::And, left, right) => format!("({left} & {right})"),
        Step::Join(Gate::Or, left, right) => format!("({left} | {right})"),
        Step::Join(_, left, right) => format!("({left} ^ {right})"),
    })
}

fn keyword(direction: Direction) -> &'static str {
    match direction {
        Direction::Input => "input",
        Direction::Output => "output",
        Direction::Inout | Direction::Power => "inout",
    }
}

/// Writes a valid netlist. Flip-flops without a clock gain the port `clock`, and those with a
/// reset value the asynchronous, active-high port `reset`. Ports `a[0]`, `a[1]` become a bus.
pub fn write(netlist: &Netlist) -> String {
    let structure = netlist.lift().structure;
    let spelling = Spelling::new(&structure);
    let name = identifier(&structure.name);
    let mut text = format!("module {name} (\n  {}\n);\n", spelling.ports.join(",\n  "));
    for (port, name) in structure.ports.iter().zip(&spelling.ports) {
        let range = port.range.map_or(String::new(), |(left, right)| format!("[{left}:{right}] "));
        _ = writeln!(text, "  {} {range}{name};", keyword(port.direction));
    }
    for (name, _) in spelling.wires.iter().zip(&spelling.declared).filter(|it| *it.1) {
        _ = writeln!(text, "  wire {name};");
    }
    text.push('\n');
    let mut used = vec![false; structure.cells.len()];
    for (instance, name) in structure.instances.iter().zip(&spelling.instances) {
        used[instance.cell.index()] = true;
        place(&mut text, structure.cell(instance), instance, name, &spelling);
    }
    text += "endmodule\n";
    let own = structure.cells.iter().zip(used).filter(|it| it.1 && it.0.kind == CellKind::Defined);
    own.for_each(|(cell, _)| define(&mut text, cell));
    text
}

fn place(text: &mut String, cell: &Cell, instance: &Instance, name: &str, spelling: &Spelling) {
    let wires: Vec<&str> = instance.pins.iter().map(|&wire| spelling.wire(wire)).collect();
    if let CellKind::Primitive(gate) = cell.kind {
        _ = match wires[..] {
            [output, ..] if output.starts_with("1'b") => Ok(()),
            [output] => writeln!(text, "  assign {output} = {};", literal(gate.evaluate([]))),
            [output, input] if instance.is_connection(cell) => {
                writeln!(text, "  assign {output} = {input};")
            }
            _ => {
                let word = format!("{gate:?}").to_lowercase();
                writeln!(text, "  {word} {name}({});", wires.join(", "))
            }
        };
        return;
    }
    let mut connections = Vec::new();
    let mut first = 0;
    for bus in cell.pins.chunk_by(|a, b| a.name == b.name) {
        let bits = first..first + bus.len();
        first = bits.end;
        let open = instance.pins[bits.clone()].iter().all(Option::is_none);
        let value = match &wires[bits] {
            _ if open => String::new(),
            [bit] => bit.to_string(),
            bits => format!("{{{}}}", bits.join(", ")),
        };
        // The pins of an undefined black box may be known only by position.
        if bus[0].name.bytes().all(|letter| letter.is_ascii_digit()) {
            connections.push(value);
        } else if !open {
            connections.push(format!(".{}({value})", identifier(&bus[0].name)));
        }
    }
    _ = writeln!(text, "  {} {name} ({});", identifier(&cell.name), connections.join(", "));
}

/// Writes the module of a cell, guarded so that several netlists can be compiled together.
fn define(text: &mut String, cell: &Cell) {
    let mut namer = Namer::default();
    let pins: Vec<String> =
        cell.pins.iter().map(|it| escape(namer.unique(&printable(&it.name)))).collect();
    let state = namer.unique("state");
    let spell = |function: &Function| expression(function, |pin| pins[pin].clone(), &state);
    let guard: String = cell.name.bytes().map(|it| format!("{it:02x}")).collect();
    let guard = if is_simple(&cell.name) { cell.name.replace('$', "_") } else { guard };
    _ = writeln!(text, "\n`ifndef KENSA_CELL_{guard}\n`define KENSA_CELL_{guard}\n`celldefine");
    _ = writeln!(text, "module {} ({});", identifier(&cell.name), pins.join(", "));
    for (pin, name) in cell.pins.iter().zip(&pins) {
        _ = writeln!(text, "  {} {name};", keyword(pin.direction));
    }
    if let Some(storage) = &cell.storage {
        _ = writeln!(text, "  reg {state};");
        let mut signal = |function: &Function, wish: &str| match function.literal() {
            Some((pin, false)) => (format!("posedge {}", pins[pin]), pins[pin].clone()),
            Some((pin, true)) => (format!("negedge {}", pins[pin]), format!("!{}", pins[pin])),
            None => {
                let name = namer.unique(wish);
                _ = writeln!(text, "  wire {name} = {};", spell(function));
                (format!("posedge {name}"), name)
            }
        };
        let (mut events, enable) = signal(&storage.clock, "clock");
        let mut body = String::new();
        for (force, value) in [(&storage.clear, "1'b0"), (&storage.preset, "1'b1")] {
            let Some((event, on)) = force.as_ref().map(|it| signal(it, "forced")) else { continue };
            _ = write!(events, " or {event}");
            _ = write!(body, "if ({on}) {state} <= {value}; else ");
        }
        if storage.latch {
            events = "*".into();
            _ = write!(body, "if ({enable}) ");
        }
        _ = writeln!(text, "  always @({events}) {body}{state} <= {};", spell(&storage.data));
    }
    for (at, function) in cell.outputs() {
        let floats = cell.pins[at].floats.as_ref().map(|it| format!("{} ? 1'bz : ", spell(it)));
        _ = writeln!(
            text,
            "  assign {} = {}{};",
            pins[at],
            floats.unwrap_or_default(),
            spell(function)
        );
    }
    *text += "endmodule\n`endcelldefine\n`endif\n";
}
