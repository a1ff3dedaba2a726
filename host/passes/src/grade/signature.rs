//! The coverage of a self-test, whose verdict is its signature.

use super::causes::Cause;
use super::coverage::{Coverage, Shape};
use super::credit::{Grades, Mark};
use super::listing::GradedFaults;
use super::redundancy;
use kensa_core::{Context, Result};
use kensa_engine::FaultList;
use kensa_model::{Launch, Netlist, Report};

/// What a self-test does to each class of a list of faults.
pub struct Findings<'a> {
    /// Its gates, with every output. They are not the design's netlist.
    pub netlist: &'a Netlist,
    pub list: &'a FaultList,
    /// The first cycle in which each reaches the MISR, and in which it makes the test fail.
    pub reached: &'a [Option<u32>],
    pub failed: &'a [Option<u32>],
}

/// Leads `own` with the coverage. Its curve stays, since a signature tells nothing before the end.
pub fn report(found: &Findings<'_>, own: Report, context: &mut Context<'_>) -> Result<Report> {
    let Findings { netlist, list, reached, failed } = *found;
    let mut grades = Grades::simulated(netlist, list, Launch::None, failed.to_vec())?;
    redundancy::mark(&mut grades, netlist, context.session)?;
    for (class, mark) in grades.marks.iter_mut().enumerate().filter(|(at, _)| failed[*at].is_none())
    {
        *mark = Mark::Lost(reached[class].map_or(Cause::NotCompacted, |_| Cause::Aliased));
    }
    let shape = Shape { model: netlist, held: &[], is_sequential: true, length: 0 };
    let series = own.series.clone();
    let mut report = Coverage::new(grades, &shape).report(own, true, context);
    report.series = series;
    let graded = context.design.get::<GradedFaults>()?;
    context.design.set(graded.by_name(list, netlist));
    Ok(report)
}
