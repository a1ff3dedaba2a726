//! The readers and writers of netlists.

use kensa_core::{Catalogue, Design, Loader, Reader, Result, Session, Writer};
use kensa_formats::netlists::{self, Plain, Settings, Synthesis, verilog};
use kensa_formats::{Diagnostic, MAX_BYTES, Source};
use kensa_model::Netlist;
use kensa_model::cells::{CellKind, ReferenceNetlist, Rule};
use std::path::Path;

pub fn register(catalogue: &mut Catalogue) {
    catalogue.add_kind::<Netlist>(|netlist, _| netlist.validate().map_err(|it| it.to_string()));
    catalogue.add_kind::<ReferenceNetlist>(|it, _| it.0.validate().map_err(|it| it.to_string()));
    let (extensions, recognise) = (netlists::EXTENSIONS, netlists::recognise);
    catalogue.add_reader(Reader { makes: "netlist", extensions, recognise, read });
    let mut add = |extensions, write| {
        catalogue.add_writer(Writer { kind: "netlist", needs: &["netlist"], extensions, write });
    };
    add(&["v"], write_verilog);
    add(&["bench"], |design, session| plain(design, session, Plain::Bench));
    add(&["blif"], |design, session| plain(design, session, Plain::Blif));
    add(&["aig"], |design, session| plain(design, session, Plain::Aig));
    add(&["aag"], |design, session| plain(design, session, Plain::Aag));
}

fn read(sources: &[Source], loader: &mut Loader<'_>) -> Result<()> {
    let session = loader.session;
    let include = |name: &str, from: &str| {
        included(name, from, session)
            .inspect(|found| found.iter().for_each(|file| loader.included.note(file)))
    };
    let synthesise = |request: &Synthesis<'_>| super::yosys::synthesise(request, session);
    let mut settings = Settings::default();
    settings.options.top = session.top.as_deref();
    settings.options.black_boxes = &session.black_boxes;
    settings.options.pair = loader.is_needed("reference");
    (settings.defines, settings.dont_use) = (&session.defines, &session.dont_use);
    settings.include = Some(&include);
    settings.synthesise = Some(&synthesise);
    settings.keep_hierarchy = session.keep_hierarchy;
    let mut netlists = netlists::load_with(sources, settings, &mut loader.warnings)?;
    netlists.iter().for_each(|netlist| tell(netlist, session));
    let netlist = netlists.remove(0);
    if settings.options.pair {
        loader.design.set(ReferenceNetlist(netlists.pop().unwrap_or_else(|| netlist.clone())));
    }
    loader.design.set(netlist);
    Ok(())
}

/// The file that `from` includes as `name`: here, beside `from`, or in a folder that -I names.
fn included(
    name: &str,
    from: &str,
    session: &Session,
) -> std::result::Result<Option<Source>, Diagnostic> {
    let near = [Path::new(name).into(), Path::new(from).with_file_name("").join(name)];
    let mut paths =
        near.into_iter().chain(session.include_folders.iter().map(|folder| folder.join(name)));
    let Some(path) = paths.find(|path| path.is_file()) else { return Ok(None) };
    let file = path.display().to_string();
    let read = || match path.metadata()?.len() {
        ..=MAX_BYTES => std::fs::read(&path),
        _ => {
            Err(std::io::Error::other(format!("larger than the limit of {} GiB", MAX_BYTES >> 30)))
        }
    };
    match read() {
        Ok(bytes) => Source::new(file, bytes).map(Some),
        Err(cause) => {
            Err(Diagnostic { file, line: None, message: format!("cannot be read: {cause}") })
        }
    }
}

fn write_verilog(design: &Design, session: &Session) -> Result<Vec<u8>> {
    let lifted = design.get::<Netlist>()?.lift();
    crate::insert::warn_of_lacking(&lifted.lacking, session);
    let mut structure = lifted.structure;
    structure.details.keep_hierarchy |= session.keep_hierarchy;
    if structure.details.had_delays {
        session.warn(
            "the netlist's delays are not written back; simulate with the cells' own, or with SDF",
        );
    }
    let unsigned = verilog::lost_signs(&structure);
    let losses = [
        (
            unsigned.iter().map(String::as_str).collect(),
            "these pins of black boxes lose the sign of their wires, which matters to a wider input; add the modules' headings",
        ),
        (
            verilog::respelt(&structure),
            "Verilog cannot hold these names, and has `_` for their odd letters",
        ),
        (
            verilog::left_undefined(&structure),
            "the modules of these black boxes are not written back; keep them in a file of their own",
        ),
        (
            verilog::lost_attributes(&structure),
            "attributes on `assign` are not written back, as some tools refuse them; put them on these wires",
        ),
    ];
    for (names, what) in losses.iter().filter(|(names, _)| !names.is_empty()) {
        session.warn(&format!("{what}: {}", crate::lists::some_of(names)));
    }
    Ok(verilog::write_structure(&structure).into_bytes())
}

/// Says what in a netlist is left out, or is an unknown value.
fn tell(netlist: &Netlist, session: &Session) {
    let Some(mapping) = &netlist.annotations.mapping else { return };
    let structure = &mapping.structure;
    let physical =
        structure.instances.iter().filter(|it| structure.cell(it).kind == CellKind::Physical);
    match physical.count() {
        0 => {}
        count => session.note(&format!("ignoring {count} fill, tap, decap and antenna cells")),
    }
    let told = [
        (Rule::BlackBox, "black boxes, whose outputs are unknown values"),
        (Rule::Latch, "latches whose outputs are unknown values"),
        (Rule::Loop, "combinational loops, cut with an unknown value"),
        (Rule::Undriven, "wires that nothing drives and open pins, taken as unknown values"),
        (
            Rule::MultipleDrivers,
            "wires with several drivers and inputs that the design drives, unknown unless they agree",
        ),
        (Rule::Tristate, "tristate wires, unknown while they float or clash"),
        (Rule::Inout, "inout ports, taken as outputs if the design drives them and else as inputs"),
        (Rule::BrokenChain, "scan cells that no chain reaches; run `check`"),
    ];
    for (rule, what) in told {
        let found = mapping.findings.iter().filter(|finding| finding.rule == rule);
        let names: Vec<&str> = found.map(|finding| finding.at.as_str()).collect();
        if !names.is_empty() {
            session.warn(&format!("{what}: {}", crate::lists::some_of(&names)));
        }
    }
}

/// Writes in a format that has gates and one implied clock, and no cells.
fn plain(design: &Design, session: &Session, format: Plain) -> Result<Vec<u8>> {
    let mut losses = Vec::new();
    let bytes = netlists::write_plain(&*design.get()?, format, &mut losses)?;
    losses.iter().for_each(|loss| session.warn(loss));
    Ok(bytes)
}
