//! Designs made of blocks: Yosys's word-level JSON, and the database of their scan choices.

use kensa_core::{Catalogue, Reader, Writer};
use kensa_formats::behaviours::{database, yosys};
use kensa_model::partial_scan::DftDatabase;

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_reader(Reader {
        makes: "rtl",
        extensions: &["json"],
        recognise: yosys::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "an RTL design")?;
            loader.design.set(yosys::read(source, loader.session.top.as_deref())?);
            Ok(())
        },
    });
    catalogue.add_kind::<DftDatabase>(|database, _| database.validate());
    catalogue.add_reader(Reader {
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
    catalogue.add_writer(Writer {
        kind: "dft-database",
        needs: &["dft-database"],
        extensions: &["dftdb"],
        write: |design, _| Ok(database::write(&*design.get()?)),
    });
}
