//! Fail logs: their check, reader and writer.

use kensa_core::{Catalogue, Error, Reader, Writer};
use kensa_formats::logs::fail_log;
use kensa_model::diagnosis::FailLog;
use kensa_model::{Netlist, Patterns};

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<FailLog>(|log, design| {
        let found = design.find::<Netlist>().zip(design.find::<Patterns>());
        let (netlist, patterns) = found.ok_or("a fail log needs a netlist and patterns")?;
        log.validate(patterns.stimuli.len(), netlist.observed().count())
    });
    catalogue.add_reader(Reader {
        makes: "fail-log",
        extensions: &["log", "fail", "csv"],
        recognise: fail_log::recognise,
        read: |sources, loader| {
            let source = loader.single(sources, "a fail log")?;
            let found = loader.design.find::<Netlist>().zip(loader.design.find::<Patterns>());
            let (netlist, patterns) = found.ok_or_else(|| {
                let problem =
                    "a fail log needs the netlist and the patterns that were applied; give both";
                Error::Usage(source.error(problem).to_string())
            })?;
            let log =
                fail_log::read(source, &netlist, patterns.stimuli.len(), &mut loader.warnings)?;
            loader.design.set(log);
            Ok(())
        },
    });
    catalogue.add_writer(Writer {
        kind: "fail-log",
        needs: &["netlist", "fail-log"],
        extensions: &["log", "fail"],
        write: |design, _| Ok(fail_log::write(&*design.get()?, &*design.get()?)),
    });
}
