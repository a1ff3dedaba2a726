//! Protocols and programs: their checks, and their files for testers and simulators.

use crate::apply::program::{Applied, Proved, TESTS, assumes_scan, protocol, proved};
use crate::check::constrain;
use crate::grade::drop_placeholders;
use crate::setup::scan::responses;
use kensa_core::{Catalogue, Design, Error, Loader, Reader, Result, Session, Writer};
use kensa_formats::programs::{self, spf, stil, testbench, vectors};
use kensa_formats::{MAX_BYTES, Source};
use kensa_model::access::Access;
use kensa_model::protocol::Protocol;
use kensa_model::script::Script;
use kensa_model::{Launch, Netlist, Patterns, Vectors};
use kensa_program::{Program, protocol_of, structure_of};
use kensa_tester::Depth;
use std::sync::Arc;

/// A procedure file changes how the netlist is traced, so it is read before any test.
pub fn register_protocols(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Protocol>(|protocol, _| protocol.validate());
    let (recognise, read) = (spf::recognise, read_protocol);
    catalogue.add_reader(Reader { makes: "protocol", extensions: &["spf"], recognise, read });
    let write = write_protocol;
    catalogue.add_writer(Writer {
        kind: "protocol",
        needs: &["netlist"],
        extensions: &["spf"],
        write,
    });
}

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Access>(|access, _| access.validate());
    catalogue.add_kind::<Script>(|script, _| script.validate());
    catalogue.add_kind::<Program>(|program, _| program.validate());
    let (recognise, read) = (stil::recognise, read_program);
    catalogue.add_reader(Reader { makes: "patterns", extensions: &["stil"], recognise, read });
    let sources: [&[&str]; 5] = [
        &["netlist", "patterns"],
        &["netlist", "sequence"],
        &["netlist", "program"],
        &["self-test"],
        &["netlist", "test-script"],
    ];
    for needs in sources {
        let mut add = |kind, extensions, write| {
            catalogue.add_writer(Writer { kind, needs, extensions, write })
        };
        add("patterns", &["stil"], |design, session| {
            Ok(stil::write_program(&proved(design, session)?.0.program)?.into_bytes())
        });
        add("testbench", &["v"], write_testbench);
        add("vectors", &[], |design, session| {
            Ok(vectors::write(&proved(design, session)?.0.program)?.into_bytes())
        });
    }
    catalogue.add_writer(Writer {
        kind: "replay",
        needs: &["netlist", "sequence"],
        extensions: &[],
        write: |design, session| {
            Ok(testbench_of(
                &Applied::from_test(design, "sequence", session)?.prove(Depth::Sample, session)?,
            ))
        },
    });
}

fn netlist_for(source: &Source, loader: &Loader<'_>, what: &str) -> Result<Arc<Netlist>> {
    let missing = || Error::Usage(source.error(format!("{what} netlist; give it too")).to_string());
    loader.design.find().ok_or_else(missing)
}

/// A file that `source` includes, beside it unless its path is absolute.
fn included(source: &Source, name: &str) -> std::result::Result<Source, String> {
    let path = std::path::Path::new(source.name()).with_file_name("").join(name);
    let failure = |cause: std::io::Error| format!("cannot read {}: {cause}", path.display());
    let about = std::fs::metadata(&path).map_err(failure)?;
    if !about.is_file() || about.len() > MAX_BYTES {
        return Err(format!("{} is not a file of at most {} GiB", path.display(), MAX_BYTES >> 30));
    }
    let bytes = std::fs::read(&path).map_err(failure)?;
    Source::new(path.display().to_string(), bytes).map_err(|problem| problem.to_string())
}

fn read_protocol(sources: &[Source], loader: &mut Loader<'_>) -> Result<()> {
    let source = loader.single(sources, "a protocol")?;
    let netlist = netlist_for(source, loader, "a protocol needs its")?;
    let include = |name: &str| included(source, name).inspect(|file| loader.included.note(file));
    let protocol = spf::read(source, &netlist, &include, &mut loader.warnings)?;
    let found = protocol_of(&netlist, &Protocol::default());
    if constrain::unmet(&protocol, &found).next().is_some() {
        let fresh = constrain::apply(&netlist, &protocol.roles)
            .map_err(|error| error.within(source.name()))?;
        let found = protocol_of(&fresh, &Protocol::default());
        loader
            .warnings
            .extend(constrain::unmet(&protocol, &found).map(|problem| source.error(problem)));
        loader.design.set(fresh);
        loader.amended.push("netlist");
    }
    loader.design.set(protocol);
    Ok(())
}

fn write_protocol(design: &Design, _: &Session) -> Result<Vec<u8>> {
    let (netlist, declared) = (design.get::<Netlist>()?, protocol(design));
    let none = Patterns::new(Launch::None, Vectors::new(netlist.controlled().count()));
    let program = Program::from_patterns(&netlist, &declared, &none)?;
    Ok(spf::write(&protocol_of(&netlist, &declared), &program)?.into_bytes())
}

fn read_program(sources: &[Source], loader: &mut Loader<'_>) -> Result<()> {
    let source = loader.single(sources, "patterns")?;
    let netlist = netlist_for(source, loader, "patterns need their")?;
    let include = |name: &str| included(source, name).inspect(|file| loader.included.note(file));
    let program = stil::read_program(source, &netlist, &include, &mut loader.warnings)?;
    let mut found = program.to_patterns(&netlist).map_err(|problem| source.error(problem))?;
    // Without chains, each cycle builds on the last, and is no pattern of its own.
    if !netlist.annotations.test.ports.is_empty() || netlist.flops.is_empty() {
        found.warnings.extend(drop_placeholders(&netlist, &mut found.patterns));
        loader.design.set(found.patterns);
    }
    loader.warnings.extend(found.warnings.into_iter().map(|warning| source.error(warning)));
    loader.design.set(program);
    Ok(())
}

fn testbench_of(Proved(Applied { netlist, program }): &Proved) -> Vec<u8> {
    testbench::write_program(program, &structure_of(netlist)).into_bytes()
}

/// Where scan is only assumed there is no program, and the testbench forces the flip-flops.
fn write_testbench(design: &Design, session: &Session) -> Result<Vec<u8>> {
    let is_encoded = design.find::<Patterns>().is_some_and(|patterns| patterns.encoded.is_some());
    let netlist = design.find::<Netlist>().filter(|netlist| assumes_scan(netlist) && !is_encoded);
    match netlist.filter(|_| !design.has("program") && design.newest(&TESTS) == Some("patterns")) {
        Some(netlist) => {
            let patterns = design.get::<Patterns>()?;
            let responses = responses(&netlist, &patterns, session)?;
            Ok(testbench::write(&programs::Protocol::new(&netlist, &patterns, &responses)?)
                .into_bytes())
        }
        None => Ok(testbench_of(&*proved(design, session)?)),
    }
}
