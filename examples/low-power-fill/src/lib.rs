//! Fills the X of test cubes so that the scan chains switch as little as they can while they load.

use kensa_plugin::prelude::*;
use std::collections::HashMap;

fn spec() -> PassSpec {
    PassSpec::new("low-power-fill", "Fill the cubes of `atpg fill=x` for low power in shift")
        .needs("netlist")
        .needs("patterns")
        .makes("patterns")
}

fn run(design: &mut Design, _: &Params) -> Result<Report> {
    let (netlist, cubes) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
    let column: HashMap<NetId, usize> = netlist.controlled().zip(0..).collect();
    let (chains, mut rng) = (netlist.shift_orders(), kensa_plugin::rng());
    let [mut quiet, mut random] = [(); 2].map(|()| Vectors::new(cubes.stimuli.width()));
    for cube in 0..cubes.stimuli.len() {
        let mut row = Vec::from_iter(cubes.stimuli.row(cube));
        random.push(row.iter().map(|bit| bit.known().unwrap_or_else(|| rng.flip()).into()));
        for chain in &chains {
            // Each X repeats the cell beyond it, so that changes stop near the scan input.
            let links = chain.windows(2).map(|pair| (pair[0].flop, pair[1].flop, pair[1].inverted));
            let backwards = links.clone().rev().map(|(near, far, inverted)| (far, near, inverted));
            if chain.iter().all(|cell| row[column[&cell.flop]] == Logic::X) {
                row[column[&chain[0].flop]] = Logic::Zero;
            }
            for (from, to, inverted) in backwards.chain(links) {
                if row[column[&to]] == Logic::X {
                    row[column[&to]] = row[column[&from]] ^ inverted.into();
                }
            }
        }
        quiet.push(row.iter().map(|bit| bit.known().unwrap_or(false).into()));
    }
    let [quiet, random] = [quiet, random].map(|stimuli| Patterns::new(cubes.launch, stimuli));
    let mut report = Report::new();
    for (name, patterns) in [("random", &random), ("filled", &quiet)] {
        let counts = design.switching(patterns);
        let load: u64 = counts.iter().map(|pattern| pattern.load).sum();
        let peak = counts.iter().map(|pattern| pattern.capture).max();
        report = report.metric(&format!("{name}_load"), load);
        report = report.metric(&format!("{name}_capture_peak"), peak);
    }
    design.set(&quiet)?;
    Ok(report)
}

kensa_plugin::plugin!((spec, run));
