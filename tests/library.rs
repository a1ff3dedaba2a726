//! A program that embeds Kensa as release 0.1 offered it. `cargo-semver-checks` cannot follow what
//! `kensa-runtime` exports from other crates, so each such item is used here as it was then.

use crate::support::{Scratch, repo};
use kensa_model::{Artifact, Netlist, ParamKind, PassSpec, Report};
use kensa_runtime::{
    Context, Design, Error, Job, Limits, Loader, Observer, OutputFile, Pass, Reader, Registry,
    Result, Session, Shard, Silent, VERSION, Writer, describe_values, did_you_mean, parse_pipeline,
};
use std::sync::Arc;

#[allow(dead_code, reason = "its `main` only reads the arguments")]
#[path = "../examples/rust/embed.rs"]
mod embed;

struct Quiet;

impl Observer for Quiet {
    fn warn(&self, _: &str) {}
    fn note(&self, _: &str) {}
    fn progress(&self, _: &str, _: u64, _: u64) {}
}

fn count_nets(context: &mut Context<'_>) -> Result<Report> {
    let Context { design, params, session } = context;
    session.afford(1, "a byte")?;
    let times: usize = params.get("times")?;
    Ok(Report::new().metric("nets", times * design.get::<Netlist>()?.nets.len()))
}

fn read_remark(sources: &[kensa_formats::Source], loader: &mut Loader<'_>) -> Result<()> {
    let source = loader.single(sources, "a remark")?;
    assert!(loader.is_needed(Netlist::KIND) && loader.design.has(Netlist::KIND));
    loader.session.note(&source.text());
    loader.warnings.push(source.error("only a remark"));
    Ok(())
}

#[test]
fn the_runtime_keeps_what_it_offered() {
    let mut registry = Registry::native();
    let spec = PassSpec::new("nets", "Count the nets").needs("netlist");
    registry.add_pass(spec.param("times", ParamKind::integer(1..=9), "1", "A factor."), count_nets);
    registry.add_reader(Reader {
        makes: "remark",
        extensions: &["remark"],
        recognise: |_| false,
        read: read_remark,
    });
    let write =
        |design: &Design, _: &Session| Ok(Vec::from_iter(design.kinds()).join(" ").into_bytes());
    registry.add_writer(Writer { kind: "kinds", needs: &[], extensions: &["kinds"], write });

    let mut session = Session::new(Arc::new(Quiet));
    (session.seed, session.top, session.black_boxes, session.cache) = (2, None, Vec::new(), None);
    (session.limits, session.sat, session.control) =
        (Limits::default(), Default::default(), Default::default());
    let Limits { memory, time, messages, .. } = session.limits;
    assert!(memory > 0 && !time.is_zero() && messages > 0);
    assert!(session.clone().load_sat_solver("no such library".as_ref()).is_err());
    Session::new(Arc::new(Silent)).warn("unheard");

    let scratch = Scratch::new();
    scratch.write("a.remark", "hello");
    let inputs = vec![repo("circuits/mac8.bench").into(), scratch.path("a.remark")];
    let outputs = vec![OutputFile::parse(scratch.path("out.kinds").as_os_str())];
    let job = Job::new(inputs, parse_pipeline("nets times=2", None).unwrap(), outputs);
    assert_eq!(job.input_files().unwrap().len(), 2);
    let (mut design, results) = job.run(&registry, &session, |_| {}).unwrap();
    let netlist = design.find::<Netlist>().unwrap();
    assert_eq!(results[0].report.number("nets"), Some(2.0 * netlist.nets.len() as f64));
    assert_eq!(scratch.read("out.kinds"), "netlist");

    design.set(Netlist::clone(&netlist));
    let pass @ Pass { spec, plugin: None, .. } = registry.pass("nets").unwrap() else {
        panic!("a plugin's")
    };
    assert_eq!(
        registry.run(pass, &results[0].params, &mut design, &session).unwrap(),
        results[0].report
    );
    assert_eq!(describe_values(&spec.params[0].kind), "a whole number from 1 to 9");
    assert_eq!(Error::Usage("no".into()).within("here"), Error::Usage("here: no".into()));
    assert!(matches!(Error::from(String::new()), Error::Failed(_)));
    assert_eq!("2/3".parse::<Shard>().unwrap().to_string(), "2/3");
    assert!(did_you_mean("atgp", ["atpg"]).contains("atpg") && !VERSION.is_empty());
}

#[test]
fn the_example_has_the_bundled_plugins_and_agrees_with_the_command() {
    let (scratch, design) = (Scratch::new(), repo("circuits/mac8.bench"));
    let job = embed::flow(design.as_ref(), &scratch.path("report.html")).unwrap();
    let passes = scratch.passes(&["run", &design, "-p", "atpg; z-dfd budget=1%"]);
    let [atpg, ones, points] = job.results() else { panic!("not three results") };
    assert_eq!(Some(&atpg.report.metrics), passes[0]["metrics"].as_object());
    assert_eq!(Some(&points.report.metrics), passes[1]["metrics"].as_object());
    assert!((30.0..70.0).contains(&ones.report.number("percent").unwrap()));
    let page = scratch.read("report.html");
    assert!(page.contains("<pre>atpg; count-ones; z-dfd budget=1%</pre>"));

    let manual = std::fs::read_to_string(repo("docs/rust-library.md")).unwrap();
    let quoted = manual.split_once("```rust\n").unwrap().1.split_once("```").unwrap().0;
    assert!(include_str!("../examples/rust/embed.rs").contains(quoted));
}
