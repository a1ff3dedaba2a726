//! Small methods that change any scanned design through the SDK's edits.

use kensa_plugin::edit::{Block, Wire};
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    let ways = ParamKind::choice(&["points", "shuffle", "split", "counter", "rtl"]);
    let spec = PassSpec::new("hardware", "Change the hardware at random").needs("netlist");
    spec.makes("netlist").param("how", ways, "points", "Which change.")
}

fn chains(netlist: &Netlist) -> Vec<Vec<NetId>> {
    let chains = netlist.annotations.test.chains.iter();
    chains.map(|chain| chain.cells.iter().map(|cell| cell.flop).collect()).collect()
}

/// Flips up to 16 data wires in test, each as a new scan cell says.
fn points(design: &Design, edits: &mut Edits) {
    let mut wires = design.data_wires();
    kensa_plugin::rng().shuffle(&mut wires);
    let mode = edits.test_mode(Some("points_on"));
    for net in wires.into_iter().take(16) {
        let cell = edits.flop("point", net, NewFlop::scanned());
        let on = edits.gate("point_on", Gate::And, &[mode, cell]);
        let flipped = edits.gate("flipped", Gate::Xor, &[net.into(), on]);
        edits.divert(net, flipped);
    }
}

/// Deals the cells of all chains out anew.
fn shuffle(netlist: &Netlist, edits: &mut Edits) {
    let (chains, mut cells) = (chains(netlist), chains(netlist).concat());
    kensa_plugin::rng().shuffle(&mut cells);
    for (number, chain) in chains.iter().enumerate() {
        edits.restitch(number, &cells.split_off(cells.len() - chain.len()));
    }
}

/// Halves the first chain. With `split` on, both halves load from its pin and unload through an
/// XOR, as behind a codec; with it off they are one chain again.
fn split(netlist: &Netlist, edits: &mut Edits) {
    let (cells, ports) = (chains(netlist).remove(0), netlist.annotations.test.ports[0]);
    let (front, back) = cells.split_at(cells.len() / 2);
    let (split, input) = (edits.test_input("split", Some(false)), Wire::from(ports.input));
    let middle = edits.stitch("front", input, front);
    let fed = edits.mux("fed", split, input, middle);
    let end = edits.stitch("back", fed, back);
    let both = edits.gate("both", Gate::Xor, &[middle, end]);
    let shown = edits.mux("shown", split, both, end);
    edits.drive_output(&netlist.outputs[ports.output].name, shown);
}

/// Adds a scanned three-bit counter with a reset, whose top bit is latched and shown.
fn counter(netlist: &Netlist, edits: &mut Edits) {
    let mut block = Netlist::new("counter");
    let mut carry = block.add("count", Gate::Input, &[]);
    for bit in 0..3 {
        let state = block.add(format!("bit{bit}"), Gate::Flop, &[carry]);
        block[state].fanin[0] = block.add(format!("sum{bit}"), Gate::Xor, &[state, carry]);
        block.flops[bit].reset = Logic::Zero;
        carry = block.add(format!("carry{bit}"), Gate::And, &[state, carry]);
    }
    block.add_output("full", carry);
    let (count, reset) = (edits.later("count"), edits.input("clear"));
    let counter =
        edits.block("counter", Block::Netlist(&block), &[("count", count), ("reset", reset)], true);
    let full = edits.output_of(counter, "full");
    let was_full = edits.flop("was_full", full, NewFlop::scanned());
    edits.gate(count, Gate::Not, &[was_full]);
    let clock = netlist.annotations.test.clocks[0];
    let open = edits.gate("open", Gate::Not, &[clock.into()]);
    let latched = edits.latch("latched", was_full, open);
    edits.output("full", latched);
}

/// Adds a second copy of the RTL, on the same inputs, with outputs of its own.
fn twin(netlist: &Netlist, rtl: &Rtl, edits: &mut Edits) {
    let inputs = netlist.inputs.iter().map(|&net| (netlist[net].name.as_str(), Wire::from(net)));
    let inputs = Vec::from_iter(inputs.chain([("reset", edits.input("twin_reset"))]));
    let twin = edits.block("twin", Block::Rtl(rtl), &inputs, true);
    for output in &netlist.outputs {
        let copy = edits.output_of(twin, &output.name);
        edits.output(&format!("twin_{}", output.name.replace(['[', ']'], "_")), copy);
    }
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (netlist, mut edits) = (design.get::<Netlist>()?, Edits::new());
    match params.text("how") {
        Some("shuffle") => shuffle(&netlist, &mut edits),
        Some("split") => split(&netlist, &mut edits),
        Some("counter") => counter(&netlist, &mut edits),
        Some("rtl") => twin(&netlist, &design.get()?, &mut edits),
        _ => points(design, &mut edits),
    }
    let edited = design.edit(&edits)?;
    Ok(Report::new()
        .metric("area", edited.area_after - edited.area_before)
        .metric("removed", edited.removed))
}
