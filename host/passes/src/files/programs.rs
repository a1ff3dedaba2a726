//! Patterns for testers and simulators: STIL, and the Verilog testbench.

use crate::setup::scan::responses;
use kensa_core::{Catalogue, Design, Error, Loader, Reader, Result, Session, Writer};
use kensa_formats::Source;
use kensa_formats::programs::{Protocol, stil, testbench};
use kensa_model::{Netlist, Patterns};

pub fn register(catalogue: &mut Catalogue) {
    let recognise = stil::recognise;
    catalogue.add_reader(Reader { makes: "patterns", extensions: &["stil"], recognise, read });
    let mut add = |kind, extensions, write| {
        catalogue.add_writer(Writer { kind, needs: &["netlist", "patterns"], extensions, write });
    };
    add("patterns", &["stil"], |design, session| write(design, session, stil::write));
    add("testbench", &["v"], |design, session| {
        write(design, session, |it| Ok(testbench::write(it)))
    });
}

fn read(sources: &[Source], loader: &mut Loader<'_>) -> Result<()> {
    let source = loader.single(sources, "patterns")?;
    let netlist = loader.design.find::<Netlist>().ok_or_else(|| {
        Error::Usage(source.error("patterns need their netlist; give it too").to_string())
    })?;
    loader.design.set(stil::read(source, &netlist, &mut loader.warnings)?);
    Ok(())
}

fn write(
    design: &Design,
    session: &Session,
    format: fn(&Protocol<'_>) -> std::result::Result<String, String>,
) -> Result<Vec<u8>> {
    let (netlist, patterns) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
    let responses = responses(&netlist, &patterns, session)?;
    Ok(format(&Protocol::new(&netlist, &patterns, &responses)?)?.into_bytes())
}
