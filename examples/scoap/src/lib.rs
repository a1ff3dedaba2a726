//! Adds observation points where SCOAP says that a net is hardest to see.

mod measures;

use kensa_plugin::prelude::*;

fn spec() -> PassSpec {
    PassSpec::new("scoap", "Add observation points at the nets that are hardest to see")
        .needs("netlist")
        .makes("netlist")
        .param("points", ParamKind::Budget, "1%", "How many, or what share of the wires.")
}

fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (mut netlist, wires) = (design.get::<Netlist>()?, design.data_wires());
    let budget = params.get::<Budget>("points")?.of(wires.len());
    let (mut edits, mut rows) = (Edits::new(), Vec::new());
    for point in 0..budget {
        kensa_plugin::progress("choosing points", point, budget);
        let costs = measures::observability(&netlist)?;
        let hardest = wires.iter().copied().max_by_key(|net| costs[net.index()]);
        let Some(net) = hardest.filter(|net| costs[net.index()] > 0) else { break };
        rows.push(row![&*netlist[net].name, costs[net.index()]]);
        edits.output(&format!("point{point}"), net);
        // Our own copy follows, so that the next point goes elsewhere.
        netlist.add_output("point", net);
    }
    design.edit(&edits)?;
    Ok(Report::new().metric("points", rows.len()).table("points", &["net", "cost"], rows))
}

kensa_plugin::plugin!((spec, run));
