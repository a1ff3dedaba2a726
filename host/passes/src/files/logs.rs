//! Fail logs: their check, reader and writer.

use kensa_core::{Catalogue, Error, Reader, Writer};
use kensa_formats::logs::fail_log;
use kensa_model::diagnosis::FailLog;
use kensa_model::{Netlist, Patterns};

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<FailLog>(|log, design| {
        let found = design.find::<Netlist>().zip(design.find::<Patterns>());
        let (netlist, patterns) = found.ok_or("a fail log needs a netlist and patterns")?;
        let encoded = patterns.encoded.as_ref().map_or(0, |encoded| encoded.bits.len());
        let hidden = netlist.outputs.len()..netlist.observed().count();
        if log.failures.iter().any(|own| (own.pattern as usize) < encoded && hidden.contains(&(own.column as usize))) {
            return Err("it names a flip-flop in a pattern that goes through a compactor, where no tester sees one".into());
        }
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
            let mut log = fail_log::read(source, &netlist, patterns.count(), &mut loader.warnings)?;
            let (all, short) = (log.failures.len(), patterns.stimuli.len());
            log.failures.retain(|failure| (failure.pattern as usize) < short);
            let unread = format!(
                "patterns from {short} on have slow cycles, which diagnosis does not simulate"
            );
            match all - log.failures.len() {
                0 => {}
                left if left == all => {
                    return Err(source
                        .error(format!("no other pattern fails, and {unread}"))
                        .into());
                }
                left => loader
                    .warnings
                    .push(source.error(format!("leaving out {left} failures: {unread}"))),
            }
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
