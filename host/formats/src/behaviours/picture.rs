//! Draws an RTL design as a DOT graph.

use super::rtl::keyword;
use kensa_model::datapath::{Kind, Rtl};
use std::collections::BTreeMap;

fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

/// Writes a valid design. Data flows along solid edges, control and status along dashed ones.
pub fn write(rtl: &Rtl) -> Vec<u8> {
    let mut lines = vec![format!("digraph \"{}\" {{", escaped(&rtl.name))];
    lines.push("  node [fontname=Helvetica, style=filled, fillcolor=white];".into());
    let mut blocks: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    let mut edges = Vec::new();
    for (at, element) in rtl.elements.iter().enumerate() {
        let look = match element.kind {
            Kind::Input => "shape=invhouse",
            Kind::Output => "shape=house",
            Kind::Register { scanned: true, .. } => "shape=box, fillcolor=gold",
            Kind::Register { .. } => "shape=box, fillcolor=lightblue",
            Kind::Mux => "shape=invtrapezium",
            Kind::Unit(_) => "shape=ellipse, fillcolor=palegreen",
            _ => "shape=plaintext",
        };
        let label =
            format!("{}\\n{} {}", escaped(&element.name), keyword(element.kind), element.width);
        blocks
            .entry(&element.block)
            .or_default()
            .push(format!("  e{at} [label=\"{label}\", {look}];"));
        for (port, input) in element.inputs.iter().enumerate() {
            let style = if port < element.data_inputs().len() { "solid" } else { "dashed" };
            edges.push(format!("  e{} -> e{at} [style={style}];", input.0));
        }
    }
    for (at, (block, nodes)) in blocks.into_iter().enumerate() {
        let cluster = format!("  subgraph cluster{at} {{ label=\"{}\";", escaped(block));
        lines.extend((!block.is_empty()).then_some(cluster));
        lines.extend(nodes);
        lines.extend((!block.is_empty()).then(|| "  }".into()));
    }
    lines.extend(edges);
    if let Some(fsm) = &rtl.controller {
        let label = format!("controller\\n{} states", fsm.states.len());
        lines.push(format!("  controller [label=\"{label}\", shape=box3d];"));
        let dashed = "[style=dashed, color=gray, constraint=false];";
        lines
            .extend(rtl.all(Kind::Control).map(|id| format!("  controller -> e{} {dashed}", id.0)));
        lines.extend(rtl.all(Kind::Status).map(|id| format!("  e{} -> controller {dashed}", id.0)));
    }
    lines.push("}\n".into());
    lines.join("\n").into_bytes()
}
