//! The pass `schedule`.

use crate::partial_scan::ProvisionalBinder;
use crate::problem::{Limits, Problem};
use crate::{force, list};
use kensa_plugin::model::datapath::{Behaviour, Operator, Schedule, Sharing};
use kensa_plugin::prelude::*;
use std::collections::BTreeMap;

pub const METHODS: [&str; 5] = ["asap", "alap", "list", "fds", "partial-scan"];

pub fn spec() -> PassSpec {
    PassSpec::new("schedule", "Give each operation of a behaviour its step")
        .help(
            "With `units`, the schedule is as short as the method can make it on those units. \
             Otherwise it fits `latency`, by default the critical path, and list, fds and \
             partial-scan use as few units as they can.\n\n\
             partial-scan is fds that settles ties toward few scan registers; follow it with \
             `bind method=self-loops`.",
        )
        .needs("behaviour")
        .makes("schedule")
        .param("method", ParamKind::choice(&METHODS), "list", "The algorithm.")
        .optional("latency", ParamKind::integer(0..=Schedule::MAX_STEPS.into()), "The most steps, counting each loop's body once.")
        .optional("units", ParamKind::Text, "The most units of each kind and width, as in mul:1,add:2, or one number for all kinds.")
        .optional("cycles", ParamKind::Text, "The steps that units take, as in mul:2,div:4; otherwise 1.")
        .param("inputs", ParamKind::choice(&["late", "first"]), "late", "Take each input just before it is needed, or all of them in step 0.")
        .param("accelerate", ParamKind::Flag, "true", "In partial-scan, skip the provisional bindings whose weight cannot have changed.")
}

/// Reads `mul:2,add:1`. A bare number stands for every operator that is not named.
fn per_operator(params: &Params, name: &str, most: u32) -> Result<BTreeMap<Operator, u32>> {
    let mut counts = BTreeMap::new();
    for entry in
        params.text(name).iter().flat_map(|it| it.split([',', ' '])).filter(|it| !it.is_empty())
    {
        let (kind, count) =
            entry.split_once([':', '=']).map_or((None, entry), |it| (Some(it.0), it.1));
        let count = count.parse().ok().filter(|count| (1..=most).contains(count));
        let count =
            count.ok_or(format!("`{name}` has `{entry}`; write KIND:N with N from 1 to {most}"))?;
        let kinds = &Operator::ALL[1..];
        match kind.map(|kind| Operator::named(kind).filter(|it| kinds.contains(it))) {
            None => kinds.iter().for_each(|&it| _ = counts.entry(it).or_insert(count)),
            Some(Some(operator)) => _ = counts.insert(operator, count),
            Some(None) => {
                // Not `join`: LLVM 22 takes exponential time over its unrolled length checks.
                let problem = format!("`{name}` has `{entry}`; the kinds of unit are {kinds:?}");
                return Err(problem.to_lowercase().into());
            }
        }
    }
    Ok(counts)
}

pub struct Request<'a> {
    pub method: &'a str,
    pub latency: Option<u32>,
    pub limits: Option<Limits>,
    /// Present for partial-scan.
    pub binder: Option<ProvisionalBinder>,
    /// Set when partial-scan could not keep to `limits`.
    pub fell_back: bool,
}

impl Request<'_> {
    pub fn solve(&mut self, problem: &Problem<'_>) -> Result<Schedule> {
        let least = problem.least_latency(&problem.fixed);
        if least > Schedule::MAX_STEPS {
            return Err(
                format!("{least} steps are over the limit of {}", Schedule::MAX_STEPS).into()
            );
        }
        problem.frames(self.latency.unwrap_or(least))?;
        match self.limits.clone() {
            None => self.within(problem, self.latency.unwrap_or(least)),
            Some(limits) => self.on_units(problem, &limits, least),
        }
    }

    fn within(&mut self, problem: &Problem<'_>, latency: u32) -> Result<Schedule> {
        let frames = problem.frames(latency)?;
        Ok(problem.schedule(&match (self.method, &mut self.binder) {
            ("asap", _) => frames.earliest,
            ("alap", _) => frames.latest,
            ("list", _) => list::fewest_units(problem, &frames),
            (_, Some(binder)) => {
                force::schedule(problem, frames, |field, tied| binder.choose(field, tied))
            }
            _ => force::schedule(problem, frames, |_, tied| tied[0]),
        }))
    }

    fn on_units(&mut self, problem: &Problem<'_>, limits: &Limits, least: u32) -> Result<Schedule> {
        let serial = least + problem.cycles.iter().sum::<u32>();
        let most = self.latency.unwrap_or(serial.min(Schedule::MAX_STEPS));
        let frames = problem.frames(most)?;
        let outcome = match self.method {
            "asap" => list::asap(problem, limits, &frames),
            "list" => list::list(problem, limits, &frames),
            "alap" => (self.latency.unwrap_or(least)..most)
                .find_map(|latency| {
                    list::alap(problem, limits, &problem.frames(latency).ok()?).ok()
                })
                .map_or_else(|| list::alap(problem, limits, &frames), Ok),
            _ => force::under_limits(problem, limits, &frames),
        };
        let schedule = problem.schedule(&outcome.map_err(|class| {
            let kind = problem.classes[class].0.name();
            format!("{} finds no schedule on {} {kind} within the latency and the fixed steps; allow more of either", self.method, limits[class])
        })?);
        if self.binder.is_none() {
            return Ok(schedule);
        }
        // The paper's method takes only a latency, so it gets the one that the units allow.
        let aimed = self.within(problem, schedule.timeline(problem.behaviour).latency)?;
        if problem.units(&aimed).iter().zip(limits).all(|(used, limit)| used <= limit) {
            return Ok(aimed);
        }
        self.fell_back = true;
        Ok(schedule)
    }
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let behaviour = design.get::<Behaviour>()?;
    let cycles = per_operator(params, "cycles", Schedule::MAX_CYCLES)?;
    let units = per_operator(params, "units", Behaviour::MAX_OPERATIONS as u32)?;
    let problem = Problem::new(&behaviour, |operator| cycles.get(&operator).copied().unwrap_or(1));
    let limit = |class: &(Operator, u32)| units.get(&class.0).map_or(usize::MAX, |&it| it as usize);
    let (method, accelerate) = (params.get::<String>("method")?, params.get("accelerate")?);
    let mut request = Request {
        method: &method,
        latency: params.optional("latency")?,
        limits: (!units.is_empty()).then(|| problem.classes.iter().map(limit).collect()),
        binder: (method == "partial-scan").then(|| ProvisionalBinder::new(&problem, accelerate)),
        fell_back: false,
    };
    let mut schedule = request.solve(&problem)?;
    if request.fell_back {
        kensa_plugin::warn("partial-scan needs more units at this latency; kept the fds schedule");
    }
    schedule.inputs_first = params.text("inputs") == Some("first");
    design.set(&schedule)?;
    let used = problem.units(&schedule);
    let mut report = Report::new()
        .metric("latency", schedule.timeline(&behaviour).latency)
        .metric("operations", behaviour.operations.len())
        .metric("units", used.iter().sum::<usize>())
        .metric("registers", Sharing::registers(&behaviour, &schedule).left_edge().len());
    if let Some(binder) = request.binder {
        report = report
            .metric("weight_computations", binder.computed)
            .metric("weights_reused", binder.reused);
    }
    let classes =
        problem.classes.iter().zip(used).map(|(class, count)| row![class.0.name(), class.1, count]);
    let steps = behaviour.operations.iter().zip(&schedule.starts);
    let steps = steps.map(|(it, &step)| row![it.name.as_str(), it.operator.name(), step]);
    Ok(report.table("units", &["kind", "width", "count"], classes).table(
        "steps",
        &["operation", "kind", "step"],
        steps,
    ))
}
