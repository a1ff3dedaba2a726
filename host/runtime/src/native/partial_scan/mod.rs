//! The host's side of testing with less than full scan.

mod acyclic_atpg;
mod replay;
mod serialise;

use crate::{Reader, Registry, Writer};
use kensa_formats::hierarchy::{database, yosys};
use kensa_model::partial_scan::DftDatabase;

pub fn register(registry: &mut Registry) {
    registry.add_pass(acyclic_atpg::spec(), acyclic_atpg::run);
    registry.add_pass(serialise::spec(), serialise::run);
    registry.add_pass(replay::spec(), replay::run);
    registry.add_reader(Reader {
        makes: "rtl",
        extensions: &["json"],
        recognise: yosys::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "an RTL design")?;
            loader.design.set(yosys::read(source, loader.session.top.as_deref())?);
            Ok(())
        },
    });
    registry.add_kind::<DftDatabase>(|database, _| database.validate());
    registry.add_reader(Reader {
        makes: "dft-database",
        extensions: &["dftdb"],
        recognise: database::recognise,
        read: |sources, loader| {
            let mut all = DftDatabase::default();
            for source in sources {
                all.libraries.extend(database::read(source)?.libraries);
            }
            loader.design.set(all);
            Ok(())
        },
    });
    registry.add_writer(Writer {
        kind: "dft-database",
        needs: &["dft-database"],
        extensions: &["dftdb"],
        write: |design, _| Ok(database::write(&*design.get()?)),
    });
    registry.add_writer(Writer {
        kind: "replay",
        needs: &["netlist", "sequence"],
        extensions: &[],
        write: replay::testbench,
    });
}
