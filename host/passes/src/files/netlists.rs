//! The readers and writers of netlists.

use kensa_core::{Catalogue, Design, Loader, Reader, Result, Session, Writer};
use kensa_formats::Source;
use kensa_formats::netlists::{self, Options, Plain, verilog};
use kensa_model::Netlist;
use kensa_model::cells::{CellKind, ReferenceNetlist, Rule};

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Netlist>(|netlist, _| netlist.validate().map_err(|it| it.to_string()));
    catalogue.add_kind::<ReferenceNetlist>(|it, _| it.0.validate().map_err(|it| it.to_string()));
    let (extensions, recognise) = (netlists::EXTENSIONS, netlists::recognise);
    catalogue.add_reader(Reader { makes: "netlist", extensions, recognise, read });
    let mut add = |extensions, write| {
        catalogue.add_writer(Writer { kind: "netlist", needs: &["netlist"], extensions, write });
    };
    add(&["v"], |design, _| Ok(verilog::write(&*design.get()?).into_bytes()));
    add(&["bench"], |design, session| plain(design, session, Plain::Bench));
    add(&["blif"], |design, session| plain(design, session, Plain::Blif));
    add(&["aig"], |design, session| plain(design, session, Plain::Aig));
    add(&["aag"], |design, session| plain(design, session, Plain::Aag));
}

fn read(sources: &[Source], loader: &mut Loader<'_>) -> Result<()> {
    let session = loader.session;
    let options = Options {
        top: session.top.as_deref(),
        black_boxes: &session.black_boxes,
        pair: loader.is_needed("reference"),
        synthesise: Some(super::yosys::synthesise),
    };
    let mut netlists = netlists::load(sources, options, &mut loader.warnings)?;
    netlists.iter().for_each(|netlist| tell(netlist, session));
    let netlist = netlists.remove(0);
    if options.pair {
        loader.design.set(ReferenceNetlist(netlists.pop().unwrap_or_else(|| netlist.clone())));
    }
    loader.design.set(netlist);
    Ok(())
}

/// Says what in a netlist is left out, or is an unknown value.
fn tell(netlist: &Netlist, session: &Session) {
    let Some(mapping) = &netlist.annotations.mapping else { return };
    let structure = &mapping.structure;
    let physical =
        structure.instances.iter().filter(|it| structure.cell(it).kind == CellKind::Physical);
    match physical.count() {
        0 => {}
        count => session.note(&format!("ignoring {count} fill, tap, decap and antenna cells")),
    }
    let told = [
        (Rule::BlackBox, "black boxes, whose outputs are unknown values"),
        (Rule::Latch, "latches whose outputs are unknown values"),
        (Rule::Loop, "combinational loops, cut with an unknown value"),
        (Rule::Undriven, "wires that nothing drives, taken as unknown values"),
        (Rule::MultipleDrivers, "wires with several drivers, unknown unless they agree"),
        (Rule::Tristate, "tristate wires, unknown while they float or clash"),
        (Rule::Inout, "inout ports, taken as outputs if the design drives them and else as inputs"),
        (Rule::BrokenChain, "scan cells that no chain reaches; run `check`"),
    ];
    for (rule, what) in told {
        let found = mapping.findings.iter().filter(|finding| finding.rule == rule);
        let names: Vec<&str> = found.map(|finding| finding.at.as_str()).collect();
        if !names.is_empty() {
            session.warn(&format!("{what}: {}", crate::lists::some_of(&names)));
        }
    }
}

/// Writes in a format that has gates and one implied clock, and no cells.
fn plain(design: &Design, session: &Session, format: Plain) -> Result<Vec<u8>> {
    let mut losses = Vec::new();
    let bytes = netlists::write_plain(&*design.get()?, format, &mut losses)?;
    losses.iter().for_each(|loss| session.warn(loss));
    Ok(bytes)
}
