//! The estimated field random testability.
//!
//! Each register, mux and unit counts with its own random-pattern coverage after as many patterns
//! as its output has testable cycles, weighted by its faults.

use crate::words::{Word, Words};
use kensa_plugin::model::datapath::{ElementId, Kind, Rtl};
use kensa_plugin::model::symbolic::{Datapath, Outlook, Steering, Symbols};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;

/// How one kind of element fares alone under random patterns.
#[derive(Clone)]
pub struct Curve {
    pub faults: usize,
    /// The share detected by each number of patterns, from none.
    pub coverage: Vec<f64>,
}

impl Curve {
    const RUNS: usize = 16;
    const MOST_PATTERNS: usize = 1024;

    /// Has the host elaborate and fault-simulate a design of one element.
    fn measure(
        design: &Design,
        (kind, width, inputs): &(Kind, u32, Vec<u32>),
        patterns: usize,
    ) -> Result<Self> {
        let (mut rtl, mut design) = (Rtl::new("element"), design.fork());
        let inputs: Vec<_> = inputs
            .iter()
            .enumerate()
            .map(|(at, &width)| rtl.add(format!("in{at}"), Kind::Input, width, &[]))
            .collect();
        let element = rtl.add("element", *kind, *width, &inputs);
        rtl.add("out", Kind::Output, *width, &[element]);
        design.set(&rtl)?;
        design.run("elaborate scan=marked")?;
        let (columns, faults) =
            (design.get::<Netlist>()?.controlled().count(), design.faults(Collapse::Gates).faults);
        let mut simulator =
            Simulator::new(&design, &Patterns::new(Launch::None, Vectors::new(columns)));
        let (mut new, mut rng) = (vec![0usize; patterns + 1], Rng::new(1));
        for _ in 0..Self::RUNS {
            simulator.load(&Vectors::random(columns, patterns, &mut rng));
            simulator
                .first_detections(&faults)
                .into_iter()
                .flatten()
                .for_each(|pattern| new[pattern as usize + 1] += 1);
        }
        let coverage = new.into_iter().scan(0, |found, new| {
            *found += new;
            Some(*found as f64 / (Self::RUNS * faults.len()) as f64)
        });
        Ok(Curve { faults: faults.len(), coverage: coverage.collect() })
    }
}

/// The elements that the estimate counts.
pub fn counted(rtl: &Rtl) -> impl Iterator<Item = ElementId> {
    rtl.ids()
        .filter(|&id| matches!(rtl[id].kind, Kind::Register { .. } | Kind::Mux | Kind::Unit(_)))
}

/// A curve for each of [`counted`], measured once for each kind and size.
pub fn curves(design: &Design, rtl: &Rtl, cycles: usize) -> Result<Vec<(ElementId, Curve)>> {
    let (mut known, mut curves) = (FxHashMap::default(), Vec::new());
    for id in counted(rtl) {
        let kind = if rtl[id].is_register() {
            Kind::Register { scanned: true, reset: None }
        } else {
            rtl[id].kind
        };
        let shape = (
            kind,
            rtl[id].width,
            Vec::from_iter(rtl[id].inputs.iter().map(|&input| rtl[input].width)),
        );
        if !known.contains_key(&shape) {
            known.insert(
                shape.clone(),
                Curve::measure(design, &shape, cycles.min(Curve::MOST_PATTERNS))?,
            );
        }
        curves.push((id, known[&shape].clone()));
    }
    Ok(curves)
}

/// Estimates fillings under one walk through the controller.
pub struct Estimator<'a> {
    pub datapath: &'a Datapath<'a>,
    /// The row of each cycle.
    pub walk: &'a [usize],
    pub curves: Vec<(ElementId, Curve)>,
    /// For each row, the word last seen there, decoded.
    decoded: Vec<(Word, Steering)>,
}

impl<'a> Estimator<'a> {
    pub fn new(
        datapath: &'a Datapath<'a>,
        walk: &'a [usize],
        curves: Vec<(ElementId, Curve)>,
        words: &Words,
    ) -> Self {
        let decoded = words.iter().map(|word| (word.clone(), datapath.steer(word))).collect();
        Estimator { datapath, walk, curves, decoded }
    }

    pub fn simulate(&mut self, words: &Words, outlook: Outlook) -> Symbols {
        for (held, word) in self.decoded.iter_mut().zip(words).filter(|it| it.0.0 != *it.1) {
            *held = (word.clone(), self.datapath.steer(word));
        }
        self.datapath
            .run(&Vec::from_iter(self.walk.iter().map(|&row| &self.decoded[row].1)), outlook)
    }

    /// For each curve: its element, the testable cycles, and the estimate in percent.
    pub fn elements(&self, symbols: &Symbols) -> impl Iterator<Item = (ElementId, u32, f64)> {
        self.curves.iter().map(|(id, curve)| {
            let cycles = self.datapath.output(*id).map_or(0, |part| symbols.cycles(part));
            (*id, cycles, 100.0 * curve.coverage[(cycles as usize).min(curve.coverage.len() - 1)])
        })
    }

    /// The estimate for the whole datapath, in percent.
    pub fn estimate(&mut self, words: &Words, outlook: Outlook) -> f64 {
        let symbols = self.simulate(words, outlook);
        let weights = || self.curves.iter().map(|it| it.1.faults as f64);
        self.elements(&symbols).zip(weights()).map(|(it, weight)| it.2 * weight).sum::<f64>()
            / weights().sum::<f64>().max(1.0)
    }
}
