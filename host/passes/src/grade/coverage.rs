//! Coverage as the industry reports it: every fault counted, in classes, and by module.

use kensa_engine::{FaultList, Status};
use kensa_model::scan::Mode;
use kensa_model::{Fault, Gate, Launch, Line, NetId, Netlist, Report, percent, row};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Simulated,
    Implied,
    Undetectable,
    Untestable,
    Missed,
}

const CLASSES: [(Class, &str, &str); 5] = [
    (Class::Simulated, "DS", "detected by simulation"),
    (Class::Implied, "DI", "detected by implication: it breaks a chain"),
    (Class::Undetectable, "UD", "undetectable: unused, tied or redundant"),
    (Class::Untestable, "AU", "untestable with these held pins and unknowns"),
    (Class::Missed, "ND", "not detected"),
];

/// Faults by class.
#[derive(Default)]
struct Counts([u64; 5]);

impl Counts {
    fn all(&self) -> u64 {
        self.0.iter().sum()
    }

    fn detected(&self) -> u64 {
        self.0[Class::Simulated as usize] + self.0[Class::Implied as usize]
    }

    fn test_coverage(&self) -> f64 {
        percent(self.detected(), self.all() - self.0[Class::Undetectable as usize])
    }
}

/// Adds to the report of `atpg` or `fault-sim`, given the status of each fault class.
pub fn describe(report: Report, netlist: &Netlist, list: &FaultList, status: &[Status]) -> Report {
    describe_launch(report, netlist, list, status, Launch::None)
}

/// As [`describe`], for patterns of any kind. Shifting is slow, so it implies no transition fault.
pub fn describe_launch(
    report: Report,
    netlist: &Netlist,
    list: &FaultList,
    status: &[Status],
    launch: Launch,
) -> Report {
    let Ok(order) = netlist.evaluation_order() else { return report };
    let implied =
        if launch == Launch::None { chain_breakers(netlist, &order) } else { FxHashSet::default() };
    let hidden =
        cone(netlist, netlist.annotations.mapping.iter().flat_map(|it| &it.hidden_uses).copied());
    let ends = netlist.outputs.iter().map(|output| output.net);
    let used = cone(
        netlist,
        ends.chain(netlist.flops.iter().flat_map(|it| [it.net, netlist[it.net].fanin[0]])),
    );
    let tied = Mode::new(netlist, &order, &[]);
    let (mut total, mut modules) = (Counts::default(), BTreeMap::<&str, Counts>::new());
    for (at, status) in status.iter().enumerate() {
        let members = list.members(at);
        let stuck_as_tied = |fault: &Fault| {
            tied.value(fault.line.net(netlist))
                .known()
                .is_some_and(|it| it == fault.stuck || launch != Launch::None)
        };
        let net = members[0].line.net(netlist).index();
        let class = match status {
            Status::Detected => Class::Simulated,
            _ if members.iter().any(stuck_as_tied) => Class::Undetectable,
            _ if members.iter().any(|fault| implied.contains(fault)) => Class::Implied,
            Status::Redundant if !hidden[net] => Class::Undetectable,
            Status::Redundant | Status::Untestable => Class::Untestable,
            _ if !used[net] && !hidden[net] => Class::Undetectable,
            _ => Class::Missed,
        };
        total.0[class as usize] += members.len() as u64;
        for fault in members.iter().filter(|_| netlist.annotations.origin_names.len() > 1) {
            let owner = if let Line::Pin { reader, .. } = fault.line {
                reader
            } else {
                fault.line.net(netlist)
            };
            modules.entry(netlist.origin(owner).unwrap_or(&netlist.name)).or_default().0
                [class as usize] += 1;
        }
    }
    let classes =
        CLASSES.map(|(class, code, meaning)| row![code, total.0[class as usize], meaning]);
    let modules = modules.into_iter().map(|(name, it)| {
        row![name, it.all(), it.detected(), percent(it.detected(), it.all()), it.test_coverage()]
    });
    report
        .metric("all_faults", total.all())
        .metric("fault_coverage", percent(total.detected(), total.all()))
        .metric("test_coverage", total.test_coverage())
        .table("classes", &["class", "faults", "meaning"], classes)
        .table(
            "modules",
            &["module", "faults", "detected", "fault_coverage", "test_coverage"],
            modules,
        )
}

/// For each net, whether it feeds one of `ends` within a cycle.
fn cone(netlist: &Netlist, ends: impl Iterator<Item = NetId>) -> Vec<bool> {
    let mut inside = vec![false; netlist.nets.len()];
    let mut waiting: Vec<NetId> = ends.collect();
    while let Some(net) = waiting.pop() {
        if !std::mem::replace(&mut inside[net.index()], true) && netlist[net].gate.is_logic() {
            waiting.extend(&netlist[net].fanin);
        }
    }
    inside
}

/// The stuck-at faults under which no chain test can pass: those on the shift path and its clocks,
/// and those that turn a scan enable off.
fn chain_breakers(netlist: &Netlist, order: &[NetId]) -> FxHashSet<Fault> {
    let test = &netlist.annotations.test;
    let mut faults = FxHashSet::default();
    if test.ports.is_empty() {
        return faults;
    }
    let capture: Vec<_> = test.scan_enables.iter().map(|&(net, level)| (net, !level)).collect();
    let (shift, capture) =
        (Mode::new(netlist, order, &test.shift), Mode::new(netlist, order, &capture));
    let unfixed = Mode::new(netlist, order, &[]);
    let enables: FxHashSet<NetId> = test.scan_enables.iter().map(|&(net, _)| net).collect();
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let mapped: FxHashMap<NetId, _> = flops.map(|flop| (flop.net, flop)).collect();
    // Each path's end, and whether it carries other data once the scan enable is off.
    let mut paths: Vec<(NetId, bool)> =
        test.ports.iter().map(|it| (netlist.outputs[it.output].net, false)).collect();
    for cell in test.chains.iter().flat_map(|chain| &chain.cells) {
        let data = mapped.get(&cell.flop).map_or(netlist[cell.flop].fanin[0], |flop| flop.data);
        paths.push((data, capture.source(data) != shift.source(data)));
        paths.extend(mapped.get(&cell.flop).map(|flop| (flop.clock, false)));
    }
    // Marks the line into a pin, and the net behind it; tells whether that net is new.
    let mut mark = |pin: Option<(NetId, usize)>, net: NetId, stuck: bool| {
        faults.extend(
            pin.map(|(reader, pin)| Fault { line: Line::Pin { reader, pin: pin as u32 }, stuck }),
        );
        faults.insert(Fault { line: Line::Stem(net), stuck })
    };
    for (end, switched) in paths {
        let mut step = Some((None, end));
        while let Some((pin, net)) = step.filter(|&(_, net)| shift.value(net).known().is_none()) {
            if !(mark(pin, net, false) | mark(pin, net, true)) || shift.source(net).0 == net {
                break;
            }
            let fanin = || netlist[net].fanin.iter().copied().enumerate();
            let mut open = fanin().filter(|&(_, net)| shift.value(net).known().is_none());
            step = open
                .next()
                .filter(|_| open.next().is_none())
                .map(|(at, next)| (Some((net, at)), next));
            let selects =
                fanin().filter(|&(_, net)| switched && enables.contains(&unfixed.source(net).0));
            for (at, select) in selects {
                let mut back = Some(((net, at), select));
                while let Some((pin, net)) = back {
                    let off = shift.value(net).known() == Some(false);
                    let copies = matches!(netlist[net].gate, Gate::Buf | Gate::Not);
                    back = (mark(Some(pin), net, off) && copies)
                        .then(|| ((net, 0), netlist[net].fanin[0]));
                }
            }
        }
    }
    faults
}
