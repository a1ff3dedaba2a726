//! Writes an RTL design as one readable Verilog-2001 module, with `clock` and a synchronous
//! `reset` before its own ports.

use crate::Namer;
use crate::netlists::verilog::identifier;
use kensa_model::Logic;
use kensa_model::datapath::{Element, ElementId, Kind, Operator, Rtl, mux_choice, select_width};
use kensa_model::fsm::{Fsm, Transition};

fn range(width: u32) -> String {
    format!("[{}:0]", width - 1)
}

struct Writer<'a> {
    rtl: &'a Rtl,
    names: Vec<String>,
    /// The names of the clock, the reset, the state and the next state.
    own: [String; 4],
    lines: Vec<String>,
}

/// Writes a valid design. Don't-cares of control words become 0.
pub fn write(rtl: &Rtl) -> Vec<u8> {
    let allowed = |it: char| it.is_ascii_graphic() && !"`\"\\/".contains(it);
    let mut namer = Namer::default();
    let names: Vec<&str> = rtl.elements.iter().map(|element| element.name.as_str()).collect();
    let names = namer.legalise(&names, allowed).iter().map(|name| identifier(name)).collect();
    let own = ["clock", "reset", "state", "next_state"].map(|name| namer.unique(name));
    let mut writer = Writer { rtl, names, own, lines: Vec::new() };
    writer.declarations(&identifier(&rtl.name));
    writer.lines.push("\n  // Datapath".into());
    rtl.ids().for_each(|id| writer.element(id));
    if let Some(fsm) = &rtl.controller {
        writer.controller(fsm);
    }
    writer.lines.push("endmodule\n".into());
    writer.lines.join("\n").into_bytes()
}

impl Writer<'_> {
    fn name(&self, id: ElementId) -> &str {
        &self.names[id.index()]
    }

    fn declarations(&mut self, module: &str) {
        let mut ports =
            vec![format!("  input {}", self.own[0]), format!("  input {}", self.own[1])];
        let (mut inner, bare) = (Vec::new(), self.rtl.controller.is_none());
        for (element, name) in self.rtl.elements.iter().zip(&self.names) {
            let declared = format!("{} {name}", range(element.width));
            match element.kind {
                Kind::Input => ports.push(format!("  input {declared}")),
                Kind::Output => ports.push(format!("  output {declared}")),
                Kind::Control if bare => ports.push(format!("  input {declared}")),
                Kind::Status if bare => ports.push(format!("  output {declared}")),
                Kind::Control | Kind::Register { .. } => inner.push(format!("  reg {declared};")),
                _ => inner.push(format!("  wire {declared};")),
            }
        }
        self.lines.push(format!("module {module} (\n{}\n);", ports.join(",\n")));
        self.lines.extend(inner);
    }

    fn element(&mut self, id: ElementId) {
        let element = &self.rtl[id];
        let (name, width) = (self.name(id), element.width);
        let input = |at: usize| element.inputs.get(at).map_or("", |&input| self.name(input));
        let value = match element.kind {
            Kind::Input | Kind::Control => return,
            Kind::Register { reset, .. } => {
                let [clock, reset_pin, ..] = &self.own;
                let clear =
                    reset.map(|it| format!("if ({reset_pin}) {name} <= {width}'d{it}; else "));
                let load = element.control_input().map(|_| format!("if ({}) ", input(1)));
                let (clear, load) = (clear.unwrap_or_default(), load.unwrap_or_default());
                let line =
                    format!("  always @(posedge {clock}) {clear}{load}{name} <= {};", input(0));
                return self.lines.push(line);
            }
            Kind::Output | Kind::Status | Kind::Extend { signed: false } => input(0).into(),
            Kind::Extend { signed: true } => format!("$signed({})", input(0)),
            Kind::Constant(value) => format!("{width}'d{value}"),
            Kind::Mux => self.mux(element),
            Kind::Unit(operator) => expression(operator, input(0), input(1), width),
            Kind::Split { low } => format!("{}[{}:{low}]", input(0), low + width - 1),
            Kind::Join => {
                format!(
                    "{{{}}}",
                    Vec::from_iter((0..element.inputs.len()).rev().map(input)).join(", ")
                )
            }
        };
        self.lines.push(format!("  assign {name} = {value};"));
    }

    fn mux(&self, element: &Element) -> String {
        let (data, select) = element.inputs.split_at(element.inputs.len() - 1);
        let mut tests = vec![Vec::new(); data.len()];
        for value in 0..1u64 << select_width(data.len()) {
            tests[mux_choice(value, data.len())]
                .push(format!("{} == {value}", self.name(select[0])));
        }
        let arms = tests.iter().zip(data).take(data.len() - 1);
        let arms =
            arms.map(|(tests, &it)| format!("\n    {} ? {} :", tests.join(" || "), self.name(it)));
        format!("{} {}", arms.collect::<String>(), self.name(data[data.len() - 1]))
    }

    fn controller(&mut self, fsm: &Fsm) {
        let [clock, reset, state, next] = self.own.clone();
        let (bits, first) = (select_width(fsm.states.len()).max(1), fsm.reset.0);
        self.lines.extend([
            "\n  // Controller".into(),
            format!("  reg {} {state}, {next};", range(bits)),
            format!("  always @(posedge {clock}) {state} <= {reset} ? {bits}'d{first} : {next};"),
            format!("  always @* begin\n    {next} = {first};"),
        ]);
        for id in self.rtl.all(Kind::Control) {
            self.lines.push(format!("    {} = 0;", self.name(id)));
        }
        let status: Vec<ElementId> = self.rtl.all(Kind::Status).collect();
        let fields: Vec<_> = self.rtl.control_fields().collect();
        for Transition { from, input, to, output } in &fsm.transitions {
            let mut tests = vec![format!("{state} == {}", from.0)];
            tests.extend(input.iter().zip(&status).filter_map(|(bit, &id)| {
                Some(format!("{}{}", if bit.known()? { "" } else { "!" }, self.name(id)))
            }));
            self.lines.push(format!("    if ({}) begin", tests.join(" && ")));
            self.lines.extend(to.map(|to| format!("      {next} = {};", to.0)));
            for (id, field) in fields.iter().filter(|it| output[it.1.clone()].contains(&Logic::One))
            {
                let digit = |at: usize| if output[at] == Logic::One { '1' } else { '0' };
                let digits: String = field.clone().rev().map(digit).collect();
                self.lines.push(format!("      {} = {}'b{digits};", self.name(*id), field.len()));
            }
            self.lines.push("    end".into());
        }
        self.lines.push("  end".into());
    }
}

fn expression(operator: Operator, a: &str, b: &str, width: u32) -> String {
    let plain = |symbol: &str| format!("{a} {symbol} {b}");
    let signed = |symbol: &str| format!("$signed({a}) {symbol} $signed({b})");
    let ones = format!("{{{width}{{1'b1}}}}");
    match operator {
        Operator::Copy => a.into(),
        Operator::Not => format!("~{a}"),
        Operator::Neg => format!("-{a}"),
        Operator::And => plain("&"),
        Operator::Or => plain("|"),
        Operator::Xor => plain("^"),
        Operator::Eq => plain("=="),
        Operator::Ne => plain("!="),
        Operator::Lt => plain("<"),
        Operator::Le => plain("<="),
        Operator::Slt => signed("<"),
        Operator::Sle => signed("<="),
        Operator::Add => plain("+"),
        Operator::Sub => plain("-"),
        Operator::Shl => plain("<<"),
        Operator::Shr => plain(">>"),
        Operator::Sar => format!("$signed({a}) >>> {b}"),
        Operator::Mul => plain("*"),
        Operator::Div => format!("{b} == 0 ? {ones} : {}", plain("/")),
        Operator::Rem => format!("{b} == 0 ? {a} : {}", plain("%")),
        Operator::Sdiv => {
            format!("{b} != 0 ? $unsigned({}) : {a}[{}] ? 1 : {ones}", signed("/"), width - 1)
        }
        Operator::Srem => format!("{b} == 0 ? {a} : $unsigned({})", signed("%")),
    }
}
