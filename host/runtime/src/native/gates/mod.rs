//! Gate-level test: the pattern formats, `stats`, `fault-sim` and `atpg`.

mod atpg;
mod fault_sim;
mod setup;
mod stats;

pub use atpg::{options as atpg_options, search_params as atpg_params};
pub use setup::{held_columns, responses};

use crate::{Error, Reader, Registry, Writer};
use kensa_formats::{pat, seq};
use kensa_model::{Netlist, Patterns, Sequence};

pub fn register(registry: &mut Registry) {
    registry.add_pass(stats::spec(), stats::run);
    registry.add_pass(fault_sim::spec(), fault_sim::run);
    registry.add_pass(atpg::spec(), atpg::run);
    register_patterns(registry);
    register_sequences(registry);
}

fn register_patterns(registry: &mut Registry) {
    registry.add_kind::<Patterns>(|patterns, design| {
        patterns.validate(&*design.find().ok_or("patterns need a netlist")?)
    });
    registry.add_reader(Reader {
        makes: "patterns",
        extensions: &["pat", "test", "vec"],
        recognise: pat::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "patterns")?;
            let netlist = loader.design.find::<Netlist>().ok_or_else(|| {
                Error::Usage(source.error("patterns need their netlist; give it too").to_string())
            })?;
            loader.design.set(pat::read(source, &netlist, &mut loader.warnings)?);
            Ok(())
        },
    });
    registry.add_writer(Writer {
        kind: "patterns",
        needs: &["netlist", "patterns"],
        extensions: &["pat"],
        write: |design, session| {
            let (netlist, mut patterns) = (design.get()?, Patterns::clone(&*design.get()?));
            patterns.responses = Some(responses(&netlist, &patterns, session)?);
            Ok(pat::write(&patterns, &netlist))
        },
    });
}

fn register_sequences(registry: &mut Registry) {
    registry.add_kind::<Sequence>(|sequence, _| sequence.validate());
    registry.add_reader(Reader {
        makes: "sequence",
        extensions: &["seq"],
        recognise: seq::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a sequence")?;
            let mut sequence = seq::read(source)?;
            if let Some(netlist) = loader.design.find().filter(|_| !loader.design.has("fsm")) {
                seq::add_omitted_pins(&mut sequence, &netlist);
            }
            loader.design.set(sequence);
            Ok(())
        },
    });
    registry.add_writer(Writer {
        kind: "sequence",
        needs: &["sequence"],
        extensions: &["seq"],
        write: |design, _| Ok(seq::write(&*design.get()?)),
    });
}
