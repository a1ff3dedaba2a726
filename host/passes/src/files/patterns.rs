//! Patterns and sequences: their checks and formats.

use crate::setup::long::respond;
use crate::setup::scan::responses;
use kensa_core::{Catalogue, Error, Reader, Writer};
use kensa_formats::programs::{pat, seq};
use kensa_model::{Logic, Netlist, Patterns, Sequence};

pub fn register(catalogue: &mut Catalogue) {
    register_patterns(catalogue);
    register_sequences(catalogue);
}

fn register_patterns(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Patterns>(|patterns, design| {
        patterns.validate(&*design.find().ok_or("patterns need a netlist")?)
    });
    catalogue.add_reader(Reader {
        makes: "patterns",
        extensions: &["pat", "test", "vec"],
        recognise: pat::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "patterns")?;
            let netlist = loader.design.find::<Netlist>().ok_or_else(|| {
                Error::Usage(source.error("patterns need their netlist; give it too").to_string())
            })?;
            let mut patterns = pat::read(source, &netlist, &mut loader.warnings)?;
            for long in &mut patterns.longer {
                let given = &long.responses;
                if (0..given.len()).flat_map(|row| given.row(row)).all(|value| value == Logic::X) {
                    long.responses =
                        respond(&netlist, long.slow_cycles, &long.stimuli, loader.session)?;
                }
            }
            loader.design.set(patterns);
            Ok(())
        },
    });
    catalogue.add_writer(Writer {
        kind: "patterns",
        needs: &["netlist", "patterns"],
        extensions: &["pat"],
        write: |design, session| {
            let (netlist, mut patterns) = (design.get()?, Patterns::clone(&*design.get()?));
            if patterns.encoded.is_some() {
                session.warn("a .pat file has no tester bits, so its patterns are for the plain chains; save a .kensa file to keep them encoded");
            }
            patterns.responses = Some(responses(&netlist, &patterns, session)?);
            Ok(pat::write(&patterns, &netlist))
        },
    });
}

fn register_sequences(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Sequence>(|sequence, _| sequence.validate());
    catalogue.add_reader(Reader {
        makes: "sequence",
        extensions: &["seq"],
        recognise: seq::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a sequence")?;
            let mut sequence = seq::read_with_warnings(source, &mut loader.warnings)?;
            if let Some(netlist) = loader.design.find().filter(|_| !loader.design.has("fsm")) {
                seq::add_omitted_pins(&mut sequence, &netlist);
            }
            loader.design.set(sequence);
            Ok(())
        },
    });
    catalogue.add_writer(Writer {
        kind: "sequence",
        needs: &["sequence"],
        extensions: &["seq"],
        write: |design, _| Ok(seq::write(&*design.get()?)),
    });
}
