//! Adds observation points where SCOAP says that a net is hardest to see.

mod measures;

use kensa_plugin::prelude::*;

fn spec() -> PassSpec {
    PassSpec::new("scoap", "Add observation points at the nets that are hardest to see")
        .needs("netlist")
        .makes("netlist")
        .param("points", ParamKind::Budget, "1%", "How many, or what share of the nets.")
}

fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let mut netlist: Netlist = design.get()?;
    let budget = params.get::<Budget>("points")?.of(netlist.nets.len());
    let mut rows = Vec::new();
    for point in 0..budget {
        kensa_plugin::progress("choosing points", point, budget);
        let costs = measures::observability(&netlist)?;
        let gates = netlist.ids().filter(|&net| netlist[net].gate.is_logic());
        let hardest = gates.max_by_key(|net| costs[net.index()]);
        let Some(net) = hardest.filter(|net| costs[net.index()] > 0) else { break };
        rows.push(row![&*netlist[net].name, costs[net.index()]]);
        netlist.add_output(netlist[net].name.clone(), net);
    }
    design.set(&netlist)?;
    Ok(Report::new().metric("points", rows.len()).table("points", &["net", "cost"], rows))
}

kensa_plugin::plugin!((spec, run));
