//! Diagnosability, pattern replacement, observation points and diagnosis.

mod icarus;
mod logs;
mod measures;
mod points;
mod replacement;

use crate::support::{Scratch, corpus};
use kensa_engine::reference::{Reference, Shape, random_netlist};
use kensa_engine::{Collapse, FaultList};
use kensa_formats::{Source, bench, pat};
use kensa_model::{Fault, Launch, Logic, Netlist, Patterns, Rng, Vectors};
use serde_json::Value;

/// For each pattern, the columns that fail.
type Response = Vec<Vec<usize>>;

/// Writes a random circuit as `d.bench`, and random patterns for it as `t.pat`.
fn random_case(scratch: &Scratch, seed: u64, patterns: usize) -> (Netlist, Vectors) {
    let mut rng = Rng::new(seed);
    let shape = Shape { inputs: 4, flops: 3, gates: 30 + rng.below(30), unknowns: false };
    scratch.write("d.bench", bench::write(&random_netlist(shape, &mut rng)));
    let netlist = read_netlist(scratch, "d.bench");
    let stimuli = Vectors::random(netlist.controlled().count(), patterns, &mut rng);
    scratch.write("t.pat", pat::write(&Patterns::new(Launch::None, stimuli.clone()), &netlist));
    (netlist, stimuli)
}

fn read_netlist(scratch: &Scratch, name: &str) -> Netlist {
    bench::read(&Source::new(name, scratch.read(name)).unwrap(), &mut Vec::new()).unwrap()
}

fn read_patterns(scratch: &Scratch, name: &str, netlist: &Netlist) -> Patterns {
    pat::read(&Source::new(name, scratch.read(name)).unwrap(), netlist, &mut Vec::new()).unwrap()
}

fn faults(netlist: &Netlist, collapse: Collapse) -> Vec<Fault> {
    FaultList::new(netlist, collapse).unwrap().faults().to_vec()
}

/// Each fault's response, by the reference simulator.
fn responses(netlist: &Netlist, stimuli: &Vectors, faults: &[Fault]) -> Vec<Response> {
    let reference = Reference::new(netlist);
    let rows: Vec<Vec<Logic>> = (0..stimuli.len()).map(|row| stimuli.row(row).collect()).collect();
    let respond =
        |&fault| rows.iter().map(|row| reference.failing(Launch::None, row, fault)).collect();
    faults.iter().map(respond).collect()
}

fn is_detected(response: &Response) -> bool {
    response.iter().any(|columns| !columns.is_empty())
}

/// Every pair of the detected faults' responses.
fn detected_pairs(responses: &[Response]) -> impl Iterator<Item = [&Response; 2]> {
    let pairs =
        (0..responses.len()).flat_map(move |a| (0..a).map(move |b| [&responses[a], &responses[b]]));
    pairs.filter(|pair| pair.iter().all(|it| is_detected(it)))
}

fn alike_pairs(responses: &[Response]) -> u64 {
    detected_pairs(responses).filter(|[a, b]| a == b).count() as u64
}

/// The results of each pass of a pipeline, with more arguments after it.
fn run(scratch: &Scratch, files: &[impl AsRef<str>], pipeline: &str, more: &[&str]) -> Vec<Value> {
    let files: Vec<&str> = files.iter().map(AsRef::as_ref).collect();
    scratch.passes(&[&["run"], &files[..], &["-p", pipeline], more].concat())
}

fn number(pass: &Value, metric: &str) -> f64 {
    pass["metrics"][metric]
        .as_f64()
        .unwrap_or_else(|| panic!("no `{metric}` in {}", pass["metrics"]))
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect()
}

fn iscas89(name: &str) -> [String; 1] {
    [corpus(&format!("iscas89/{name}.bench"))]
}

fn mapped_design() -> [String; 2] {
    ["verilog/gcd_sky130hd.v", "liberty/sky130hd_tt.lib.gz"].map(corpus)
}
