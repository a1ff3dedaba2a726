//! Netlist formats, and the passes that prepare a real netlist for test.

pub mod coverage;

use crate::{Reader, Registry, Writer};
use kensa_formats::bench;
use kensa_model::Netlist;

pub fn register_netlist_formats(registry: &mut Registry) {
    registry
        .add_kind::<Netlist>(|netlist, _| netlist.validate().map_err(|error| error.to_string()));
    registry.add_reader(Reader {
        makes: "netlist",
        extensions: &["bench"],
        recognise: bench::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a netlist")?;
            loader.design.set(bench::read(source, &mut loader.warnings)?);
            Ok(())
        },
    });
    registry.add_writer(Writer {
        kind: "netlist",
        needs: &["netlist"],
        extensions: &["bench"],
        write: |design, _| Ok(bench::write(&*design.get()?).into_bytes()),
    });
}

pub fn register(_registry: &mut Registry) {}
