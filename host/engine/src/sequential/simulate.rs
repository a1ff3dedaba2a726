//! Three-valued parallel-fault simulation: a lane a fault, and lane 0 for the good machine.

use super::machine::{FALSE, FIRST_COLUMN, Machine, Site, Step, TRUE};
use crate::{Control, Result};
use kensa_model::{Fault, Logic, Netlist, Sequence, Vectors};
use rayon::prelude::*;
use std::array::from_fn;
use std::ops::Range;

pub(super) const WORDS: usize = 4;
/// The machines that run side by side.
pub(super) const LANES: usize = 64 * WORDS;
/// The faults of one group.
pub(super) const GROUP: usize = LANES - 1;
/// Cycles between two chances to drop faults.
const STRIDE: usize = 32;

/// A bit for each machine of a group.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(32))]
pub(super) struct Lanes(pub [u64; WORDS]);

impl Lanes {
    pub const NONE: Lanes = Lanes([0; WORDS]);
    pub const ALL: Lanes = Lanes([!0; WORDS]);

    pub fn splat(value: bool) -> Self {
        Lanes([u64::from(value).wrapping_neg(); WORDS])
    }

    pub fn get(self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    pub fn put(&mut self, lane: usize, value: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Lanes(from_fn(|at| self.0[at] & other.0[at]))
    }

    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        Lanes(from_fn(|at| self.0[at] | other.0[at]))
    }

    #[inline(always)]
    pub fn xor(self, other: Self) -> Self {
        Lanes(from_fn(|at| self.0[at] ^ other.0[at]))
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Lanes(from_fn(|at| self.0[at] & !other.0[at]))
    }

    /// `chosen` in these lanes, and `other` in the rest.
    #[inline(always)]
    pub fn select(self, chosen: Self, other: Self) -> Self {
        chosen.and(self).or(other.without(self))
    }

    #[inline(always)]
    pub fn any(self) -> bool {
        self.0.iter().fold(0, |sum, word| sum | word) != 0
    }

    pub fn first(self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }

    pub fn only(lane: usize) -> Self {
        let mut lanes = Lanes::NONE;
        lanes.put(lane, true);
        lanes
    }

    /// The lanes that `is_member` picks.
    pub fn those(is_member: impl Fn(usize) -> bool) -> Self {
        let mut lanes = Lanes::NONE;
        (0..LANES).for_each(|lane| lanes.put(lane, is_member(lane)));
        lanes
    }
}

/// The lanes in which a node is 1, and those in which it is 0. Indexed by a literal, the flattened
/// list gives the lanes in which that literal is true, so a complement costs nothing.
pub(super) type Rails = [Lanes; 2];

pub(super) fn rails(value: Logic) -> Rails {
    [Logic::One, Logic::Zero].map(|known| Lanes::splat(value == known))
}

pub(super) fn in_lane(rails: Rails, lane: usize) -> Logic {
    if rails[0].get(lane) || rails[1].get(lane) { rails[0].get(lane).into() } else { Logic::X }
}

#[inline(always)]
pub(super) fn read(values: &[Rails], literal: u32) -> Rails {
    let (node, side) = (&values[literal as usize / 2], literal as usize & 1);
    [node[side], node[side ^ 1]]
}

#[inline(always)]
fn combine(xor: bool, [a, not_a]: Rails, [b, not_b]: Rails) -> Rails {
    match xor {
        true => [a.and(not_b).or(not_a.and(b)), a.and(b).or(not_a.and(not_b))],
        false => [a.and(b), not_a.or(not_b)],
    }
}

/// The values of a machine's nodes, with its constants set.
pub(super) fn blank(machine: &Machine) -> Vec<Rails> {
    const { assert!(FALSE == 0 && TRUE == 1) };
    let mut values = vec![rails(Logic::X); machine.nodes()];
    values[0] = rails(Logic::Zero);
    values
}

pub(super) fn run_steps(steps: &[Step], first: usize, values: &mut [Rails]) {
    for (node, step) in (first..).zip(steps) {
        let [a, b] = step.operands;
        values[node] = combine(step.xor, read(values, a), read(values, b));
    }
}

/// Computes one cycle, with `sites[n]`, which are sorted, in lane `n + 1`.
pub(super) fn settle(machine: &Machine, sites: &[Site], values: &mut [Rails]) {
    let (first, mut done, mut lane) = (machine.first_step(), 0, 1);
    for here in sites.chunk_by(|a, b| a.step == b.step) {
        let at = here[0].step as usize;
        run_steps(&machine.steps[done..at], first + done, values);
        let Step { operands, xor } = machine.steps[at];
        let mut places = [read(values, operands[0]), read(values, operands[1]), Rails::default()];
        let split = here.partition_point(|site| site.place != Site::RESULT);
        for (sites, is_result) in [(&here[..split], false), (&here[split..], true)] {
            if is_result {
                places[2] = combine(xor, places[0], places[1]);
            }
            for site in sites {
                places[site.place as usize][0].put(lane, site.value);
                places[site.place as usize][1].put(lane, !site.value);
                lane += 1;
            }
        }
        values[first + at] = places[2];
        done = at + 1;
    }
    run_steps(&machine.steps[done..], first + done, values);
}

/// Hands `faults`, positions in `sites`, to `lanes_of` in groups that suit [`settle`], and gives
/// those whose lanes it leaves out.
pub(super) fn outside(
    sites: &[Site],
    faults: &[usize],
    lanes_of: impl Fn(&[Site]) -> Result<Lanes> + Sync,
) -> Result<Vec<usize>> {
    let mut faults = faults.to_vec();
    faults.sort_by_key(|&fault| sites[fault]);
    let sift = |faults: &[usize]| {
        let lanes = lanes_of(&Vec::from_iter(faults.iter().map(|&fault| sites[fault])))?;
        let left_out = (1..).zip(faults).filter(|&(lane, _)| !lanes.get(lane));
        Ok(Vec::from_iter(left_out.map(|(_, &fault)| fault)))
    };
    Ok(faults.par_chunks(GROUP).map(sift).collect::<Result<Vec<_>>>()?.concat())
}

/// Faults that are simulated together, and the state of their machines.
#[derive(Clone)]
struct Group {
    faults: Vec<usize>,
    sites: Vec<Site>,
    undetected: Lanes,
    state: Vec<Rails>,
}

impl Group {
    /// Loads a stimulus, computes the cycle and takes its clock edge.
    fn cycle(
        &mut self,
        machine: &Machine,
        stimulus: impl Iterator<Item = Logic>,
        values: &mut [Rails],
    ) {
        values[FIRST_COLUMN..].iter_mut().zip(stimulus).for_each(|(node, it)| *node = rails(it));
        values[machine.first_state()..machine.first_step()].copy_from_slice(&self.state);
        settle(machine, &self.sites, values);
        self.state.iter_mut().zip(&machine.next).for_each(|(held, &it)| *held = read(values, it));
    }

    /// The faults that the cycle just computed is the first to show.
    fn detect(&mut self, machine: &Machine, values: &[Rails]) -> Vec<usize> {
        let differing = machine.observed.iter().fold(Lanes::NONE, |lanes, &literal| {
            let [one, zero] = read(values, literal);
            lanes.or(zero.and(Lanes::splat(one.get(0)))).or(one.and(Lanes::splat(zero.get(0))))
        });
        let new = differing.and(self.undetected);
        self.undetected = self.undetected.without(new);
        let lanes = if new == Lanes::NONE { 0..0 } else { 0..self.faults.len() };
        lanes.filter(|at| new.get(at + 1)).map(|at| self.faults[at]).collect()
    }
}

/// The good machine and the faulty ones that are not yet detected, part way through a sequence.
#[derive(Clone)]
pub(super) struct Simulator<'a> {
    machine: &'a Machine,
    sites: &'a [Site],
    groups: Vec<Group>,
    /// Steps evaluated, a group at a time.
    pub work: u64,
}

impl<'a> Simulator<'a> {
    /// At the start, with `faults`, which are positions in `sites`.
    pub fn new(
        machine: &'a Machine,
        sites: &'a [Site],
        faults: impl Iterator<Item = usize>,
    ) -> Self {
        let mut faults: Vec<usize> = faults.collect();
        faults.sort_by_key(|&fault| sites[fault]);
        let mut simulator = Simulator { machine, sites, groups: Vec::new(), work: 0 };
        simulator.groups = faults.chunks(GROUP).map(|faults| simulator.group(faults)).collect();
        simulator
    }

    fn group(&self, faults: &[usize]) -> Group {
        let mut undetected = Lanes::NONE;
        (1..=faults.len()).for_each(|lane| undetected.put(lane, true));
        let sites = faults.iter().map(|&fault| self.sites[fault]).collect();
        let state = self.machine.start.iter().copied().map(rails).collect();
        Group { faults: faults.to_vec(), sites, undetected, state }
    }

    pub fn reset(&mut self) {
        for group in &mut self.groups {
            group
                .state
                .iter_mut()
                .zip(&self.machine.start)
                .for_each(|(it, &start)| *it = rails(start));
        }
    }

    /// Each undetected fault, with its group and lane.
    fn live(&self) -> impl Iterator<Item = (usize, &Group, usize)> {
        self.groups.iter().flat_map(|group| {
            let lanes = (1..).zip(&group.faults).filter(|&(lane, _)| group.undetected.get(lane));
            lanes.map(move |(lane, &fault)| (fault, group, lane))
        })
    }

    pub fn is_done(&self) -> bool {
        self.live().next().is_none()
    }

    /// Stops simulating the faults that `gone` picks.
    pub fn drop_faults(&mut self, gone: impl Fn(usize) -> bool) {
        for group in &mut self.groups {
            let lanes = (1..).zip(&group.faults).filter(|&(_, &fault)| gone(fault));
            lanes.for_each(|(lane, _)| group.undetected.put(lane, false));
        }
        self.regroup();
    }

    /// For each flip-flop, its good value and its value under an undetected fault.
    pub fn state(&self, fault: usize) -> Option<Vec<[Logic; 2]>> {
        let (_, group, lane) = self.live().find(|live| live.0 == fault)?;
        Some(group.state.iter().map(|&it| [in_lane(it, 0), in_lane(it, lane)]).collect())
    }

    /// Packs the undetected faults into fewer groups, once that saves a fifth of them.
    fn regroup(&mut self) {
        let live: Vec<_> = self.live().collect();
        if live.len().div_ceil(GROUP) * 5 > self.groups.len() * 4 {
            return;
        }
        let pack = |members: &[(usize, &Group, usize)]| {
            let mut group = self.group(&Vec::from_iter(members.iter().map(|member| member.0)));
            let good = (0, members[0].1, 0);
            for (lane, &(_, old, old_lane)) in [good].iter().chain(members).enumerate() {
                let planes =
                    group.state.as_flattened_mut().iter_mut().zip(old.state.as_flattened());
                planes.for_each(|(new, old)| new.put(lane, old.get(old_lane)));
            }
            group
        };
        self.groups = live.par_chunks(GROUP).map(pack).collect();
    }

    /// Applies these rows of `stimuli`, and gives each fault that they detect with its row.
    pub fn apply(
        &mut self,
        stimuli: &Vectors,
        rows: Range<usize>,
        control: &Control,
    ) -> Result<Vec<(usize, usize)>> {
        let (machine, mut found) = (self.machine, Vec::new());
        for first in rows.clone().step_by(STRIDE) {
            control.check()?;
            let rows = first..rows.end.min(first + STRIDE);
            self.work += (rows.len() * self.groups.len() * machine.steps.len()) as u64;
            let run = |values: &mut Vec<Rails>, group: &mut Group| {
                let mut found = Vec::new();
                for row in rows.clone() {
                    if group.undetected != Lanes::NONE {
                        group.cycle(machine, stimuli.row(row), values);
                        found.extend(group.detect(machine, values).into_iter().map(|it| (it, row)));
                    }
                }
                found
            };
            let new: Vec<_> = self.groups.par_iter_mut().map_init(|| blank(machine), run).collect();
            found.extend(new.into_iter().flatten());
            self.regroup();
        }
        Ok(found)
    }
}

/// The runs of cycles between the resets of a sequence.
pub(super) fn segments(sequence: &Sequence) -> Vec<Range<usize>> {
    let cuts = [&[0], &sequence.resets[..], &[sequence.stimuli.len()]].concat();
    cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// For each fault, the first cycle of `sequence` in which a known output differs. Each of its
/// resets returns the machine to its start. `machine` must be that of `netlist`.
pub fn first_detections(
    machine: &Machine,
    netlist: &Netlist,
    faults: &[Fault],
    sequence: &Sequence,
    control: &Control,
) -> Result<Vec<Option<u32>>> {
    let sites: Vec<Site> = faults.iter().map(|&fault| machine.site(netlist, fault)).collect();
    let mut simulator = Simulator::new(machine, &sites, 0..sites.len());
    let mut first = vec![None; faults.len()];
    for rows in segments(sequence) {
        simulator.reset();
        for from in rows.clone().step_by(STRIDE) {
            control.step("simulating", from, sequence.stimuli.len())?;
            let found =
                simulator.apply(&sequence.stimuli, from..rows.end.min(from + STRIDE), control)?;
            found.into_iter().for_each(|(fault, row)| first[fault] = Some(row as u32));
        }
    }
    Ok(first)
}

/// The good machine's response in each cycle of `sequence`.
pub fn respond(machine: &Machine, sequence: &Sequence, control: &Control) -> Result<Vectors> {
    let (mut values, mut responses) = (blank(machine), Vectors::new(machine.observed.len()));
    for rows in segments(sequence) {
        let mut good = Simulator::new(machine, &[], 0..0).group(&[]);
        for row in rows {
            control.check()?;
            good.cycle(machine, sequence.stimuli.row(row), &mut values);
            responses.push(machine.observed.iter().map(|&it| in_lane(read(&values, it), 0)));
        }
    }
    Ok(responses)
}
