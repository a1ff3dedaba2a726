//! Netlist formats, and the passes that prepare a real netlist for test.

pub mod coverage;

use crate::{Reader, Registry, Writer};
use kensa_formats::bench;
use kensa_formats::netlists::{aiger, blif, verilog};
use kensa_model::Netlist;

pub fn register_netlist_formats(registry: &mut Registry) {
    registry
        .add_kind::<Netlist>(|netlist, _| netlist.validate().map_err(|error| error.to_string()));
    registry.add_reader(Reader {
        makes: "netlist",
        extensions: &["bench", "blif", "aig", "aag"],
        recognise: bench::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a netlist")?;
            loader.design.set(match source.extension().as_str() {
                "blif" => blif::read_flat(source, &mut loader.warnings)?
                    .ok_or_else(|| source.error("the file is not flat; flatten it"))?,
                "aig" | "aag" => aiger::read(source)?,
                _ => bench::read(source, &mut loader.warnings)?,
            });
            Ok(())
        },
    });
    registry.add_writer(Writer {
        kind: "netlist",
        needs: &["netlist"],
        extensions: &["bench"],
        write: |design, _| Ok(bench::write(&*design.get()?).into_bytes()),
    });
    registry.add_writer(Writer {
        kind: "netlist",
        needs: &["netlist"],
        extensions: &["v"],
        write: |design, _| Ok(verilog::write(&*design.get()?).into_bytes()),
    });
    registry.add_writer(Writer {
        kind: "netlist",
        needs: &["netlist"],
        extensions: &["blif"],
        write: |design, _| Ok(blif::write(&*design.get()?).into_bytes()),
    });
    registry.add_writer(Writer {
        kind: "netlist",
        needs: &["netlist"],
        extensions: &["aig"],
        write: |design, _| Ok(aiger::write(&*design.get()?, true)),
    });
    registry.add_writer(Writer {
        kind: "netlist",
        needs: &["netlist"],
        extensions: &["aag"],
        write: |design, _| Ok(aiger::write(&*design.get()?, false)),
    });
}

pub fn register(_registry: &mut Registry) {}
