//! Sequences replayed by Icarus Verilog: on the Verilog that Kensa writes, and under every fault.

use super::replay::{Written, source};
use super::{arbiter, boot_loader};
use crate::support::{Scratch, corpus, count};
use kensa_model::{Fault, Gate, Line, NetId, Netlist, Sequence};

/// The netlist with a switch on each faulty line; `fault` 0 is the good machine.
fn switchable(netlist: &Netlist, faults: &[Fault]) -> String {
    let on = |line: Line, value: String| {
        let here = (1..).zip(faults).filter(|(_, fault)| fault.line == line);
        here.fold(value, |value, (at, f)| {
            format!("(fault == {at} ? 1'b{} : {value})", u8::from(f.stuck))
        })
    };
    let read = |line: Line| on(line, format!("w{}", line.net(netlist).0));
    let mut text: String = netlist.ids().map(|net| format!("wire w{};\n", net.0)).collect();
    for net in netlist.ids() {
        let pins =
            (0..netlist[net].fanin.len() as u32).map(|pin| read(Line::Pin { reader: net, pin }));
        let (pins, NetId(id)): (Vec<String>, _) = (pins.collect(), net);
        let value = match netlist[net].gate {
            Gate::Input => {
                format!("in[{}]", netlist.inputs.iter().position(|&it| it == net).unwrap())
            }
            Gate::Flop => {
                text +=
                    &format!("reg q{id}; always @(posedge clock) q{id} <= !reset & {};\n", pins[0]);
                format!("q{id}")
            }
            Gate::And | Gate::Buf => format!("({})", pins.join(" & ")),
            Gate::Or => format!("({})", pins.join(" | ")),
            Gate::Not => format!("!{}", pins[0]),
            constant => format!("1'b{}", constant.evaluate([]).to_char()),
        };
        text += &format!("assign w{id} = {};\n", on(Line::Stem(net), value));
    }
    let outputs = 0..netlist.outputs.len() as u32;
    outputs
        .fold(text, |text, at| text + &format!("assign out[{at}] = {};\n", read(Line::Output(at))))
}

/// For each `fault` up to `faults`, whether `circuit` contradicts the sequence's responses.
fn fails(scratch: &Scratch, sequence: &Sequence, circuit: &str, faults: usize) -> Vec<bool> {
    let (inputs, outputs) = (sequence.inputs.len(), sequence.outputs.len());
    let mut cycles = String::new();
    for cycle in 0..sequence.stimuli.len() {
        if cycle == 0 || sequence.resets.contains(&cycle) {
            cycles += "#1 reset = 1; #1 clock = 1; #1 clock = 0; reset = 0;\n";
        }
        let response = sequence.responses.as_ref().unwrap().spell(cycle);
        let (mask, ones) =
            (response.replace('0', "1").replace('X', "0"), response.replace('X', "0"));
        cycles += &format!(
            "in = {inputs}'b{}; #1 if ((out & {outputs}'b{mask}) !== {outputs}'b{ones}) disable run;\n\
             clock = 1; #1 clock = 0;\n",
            sequence.stimuli.spell(cycle)
        );
    }
    let bench = format!(
        "module bench; reg clock = 0, reset = 0, failed; integer fault;\n\
         reg [0:{inputs}-1] in; wire [0:{outputs}-1] out;\n{circuit}\n\
         initial for (fault = 0; fault <= {faults}; fault = fault + 1) begin failed = 1;\n\
         begin : run\n{cycles} failed = 0; end $display(\"%b\", failed); end\nendmodule\n"
    );
    scratch.write("bench.v", bench);
    scratch.tool("iverilog", &["-s", "bench", "-o", "bench.vvp", "bench.v", "t.v"]);
    scratch.tool("vvp", &["bench.vvp"]).lines().map(|line| line == "1").collect()
}

fn check(table: &str) {
    let scratch = Scratch::new();
    let module = std::path::Path::new(table).file_stem().unwrap().to_str().unwrap();
    for encoding in ["one-hot", "binary"] {
        let files = ["-o", "t.seq", "-o", "t.bench", "-o", "t.v"];
        let arguments = [&["fsm-testgen", table, "--encoding", encoding], &files[..]].concat();
        let pass = scratch.passes(&arguments).remove(0);
        let sequence = kensa_formats::seq::read(&source(scratch.path("t.seq"))).unwrap();
        let ports = |names: &[String], bus: &str| -> String {
            (0..).zip(names).map(|(at, name)| format!(", .{name}({bus}[{at}])")).collect()
        };
        let ports = ports(&sequence.inputs, "in") + &ports(&sequence.outputs, "out");
        let instance = format!("{module} machine(.clock(clock), .reset(reset){ports});");
        assert_eq!(fails(&scratch, &sequence, &instance, 0), [false], "{table} {encoding}");
        if encoding == "binary" {
            let written = Written::read(&scratch, table);
            let faults = written.faults();
            let failed =
                fails(&scratch, &sequence, &switchable(&written.netlist, &faults), faults.len());
            let detected = failed.iter().filter(|&&failed| failed).count() as u64;
            assert!(!failed[0], "the good machine must pass");
            assert_eq!(detected, count(&pass, "faults") - count(&pass, "untestable"), "{table}");
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_confirms_the_sequences_of_our_machines() {
    check(&arbiter());
    check(&boot_loader());
}

#[test]
#[ignore = "needs Icarus Verilog and the corpus"]
fn icarus_confirms_the_sequences_of_public_machines() {
    for name in ["s386", "s208", "ex3"] {
        check(&corpus(&format!("kiss2/{name}.kiss2")));
    }
}
