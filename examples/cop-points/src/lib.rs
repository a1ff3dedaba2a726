//! Puts test points on the wires that random patterns are least likely to test.

use kensa_plugin::prelude::*;

/// A wire gets a control point if one of its values is rarer than this.
const RARE: f32 = 0.05;

fn spec() -> PassSpec {
    PassSpec::new("cop-points", "Add scan cells that observe and control the hardest wires")
        .needs("netlist")
        .makes("netlist")
        .param("points", ParamKind::Budget, "1%", "How many, or what share of the wires.")
        .optional("test-mode", ParamKind::Text, "The pin that turns the control points on.")
}

fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let mut rows = Vec::new();
    for _ in 0..params.get::<Budget>("points")?.of(design.data_wires().len()) {
        let (netlist, measures) = (design.get::<Netlist>()?, design.testability());
        let chance = |net: &NetId| {
            let own = measures[net.index()];
            own.chance_zero.min(own.chance_one) * own.chance_observed
        };
        // A wire that has a point is on the way to a scan cell, and so is sure to be observed.
        let is_open = |net: &NetId| chance(net) > 0.0 && measures[net.index()].observe > 1;
        let wires = design.data_wires().into_iter().filter(is_open);
        let Some(net) = wires.min_by(|a, b| chance(a).total_cmp(&chance(b))) else { break };
        let (own, name) = (measures[net.index()], format!("point{}", rows.len()));

        // One scan cell both captures the wire and says when to force it to its rare value.
        let mut edits = Edits::new();
        let cell = edits.flop(&name, net, NewFlop::scanned());
        let rare = [own.chance_zero, own.chance_one].iter().position(|&chance| chance < RARE);
        if let Some(rare) = rare {
            let [enabling, forcing] = [[Gate::Nand, Gate::And], [Gate::And, Gate::Or]][rare];
            let mode = edits.test_mode(params.text("test-mode"));
            let on = edits.gate(&format!("{name}_on"), enabling, &[mode, cell]);
            let forced = edits.gate(&format!("{name}_forced"), forcing, &[net.into(), on]);
            edits.divert(net, forced);
        }
        let edited = design.edit(&edits)?;
        let area = edited.area_after - edited.area_before;
        rows.push(row![&*netlist[net].name, chance(&net), rare, area]);
    }
    let report = Report::new().metric("points", rows.len());
    Ok(report.table("points", &["wire", "chance", "forced_to", "area"], rows))
}

kensa_plugin::plugin!((spec, run));
