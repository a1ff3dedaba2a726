//! Puts right what the flat model cannot know: credit for faults on shift paths, enables, clocks and resets.

use super::causes::Cause;
use super::chain_test::{self, Breaks};
use super::clocks;
use super::codec::CodecLogic;
use super::sites::Sites;
use kensa_core::{Result, Session};
use kensa_engine::{FaultList, Status};
use kensa_model::protocol::Protocol;
use kensa_model::{Launch, Logic, NetId, Netlist, Patterns};
use kensa_program::{Program, structure_of};
use kensa_tester::Verdict;
use std::collections::BTreeSet;

/// The operations that the virtual tester may spend on the faults of a clock network, and on those of
/// a program that the fast engines cannot grade: a few seconds, and about a minute.
const CLOCK_BUDGET: u64 = 4_000_000_000;
const PROGRAM_BUDGET: u64 = 20_000_000_000;

/// What is known of a class of faults beyond its status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    None,
    /// It breaks a chain.
    BreaksChain,
    /// The flat model detects it, and the real clocks do not bear that out.
    OnlyMovesEdge,
    /// It delays a clock, a reset or a scan enable.
    Untimed,
    /// It shows only where a race is masked.
    Masked,
    /// The virtual tester's budget ran out before it.
    NotSimulated,
    /// The test misses it for this reason, unless none could detect it.
    Lost(Cause),
}

/// The verdict on each class of a fault list.
pub struct Grades<'a> {
    pub netlist: &'a Netlist,
    pub list: &'a FaultList,
    pub launch: Launch,
    pub status: Vec<Status>,
    /// The first pattern that detects each, where that is known.
    pub first: Vec<Option<u32>>,
    pub marks: Vec<Mark>,
    pub order: Vec<NetId>,
}

/// How far a program that the good chip passes proves the chains.
#[derive(Clone, Copy, PartialEq)]
pub enum Chains {
    /// It has our chain test.
    Tested,
    /// Its patterns do as much from each chain's first cell on.
    Exercised,
    Unproved,
}

/// How the test is applied.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    /// The program, if a tester can apply the test.
    pub program: Option<&'a Program>,
    /// The levels of the primary inputs during shift; empty for our own.
    pub shift_inputs: &'a [Logic],
    pub chains: Chains,
    /// Whether the flat model has graded all that it does.
    pub is_whole: bool,
}

impl<'a> Evidence<'a> {
    /// For one of our own programs; `shifts` is whether the good chip passes its chain test.
    pub fn own(program: Option<&'a Program>, shifts: bool) -> Self {
        let chains = if shifts { Chains::Tested } else { Chains::Unproved };
        Evidence { program, shift_inputs: &[], chains, is_whole: true }
    }
}

impl<'a> Grades<'a> {
    pub fn new(
        netlist: &'a Netlist,
        list: &'a FaultList,
        launch: Launch,
        status: Vec<Status>,
        first: Vec<Option<u32>>,
    ) -> Result<Self> {
        let (marks, order) = (vec![Mark::None; status.len()], netlist.evaluation_order()?);
        Ok(Grades { netlist, list, launch, status, first, marks, order })
    }

    /// The same for faults that were only simulated.
    pub fn simulated(
        netlist: &'a Netlist,
        list: &'a FaultList,
        launch: Launch,
        first: Vec<Option<u32>>,
    ) -> Result<Self> {
        let status =
            first.iter().map(|first| first.map_or(Status::Undetected, |_| Status::Detected));
        Self::new(netlist, list, launch, status.collect(), first)
    }

    pub fn count(&self, status: Status) -> usize {
        self.status.iter().filter(|&&other| other == status).count()
    }

    /// Takes the credit from a class, and marks why.
    pub fn withdraw(&mut self, class: usize, status: Status, mark: Mark) {
        if self.status[class] == Status::Detected {
            (self.status[class], self.first[class], self.marks[class]) = (status, None, mark);
        }
    }

    /// Takes the credit from what the generator found detected, and the masked test does not show.
    pub fn withdraw_masked(&mut self) {
        for class in 0..self.status.len() {
            if self.first[class].is_none() {
                self.withdraw(class, Status::Aborted, Mark::Masked);
            }
        }
    }

    /// A program of the chain test, and of the first few patterns by which the flat model detects
    /// faults that it cannot be trusted with, or that exercise a codec; none if no tester can apply them.
    pub fn sample(&self, patterns: &Patterns, protocol: &Protocol) -> Option<Program> {
        const MOST_PATTERNS: usize = 32;
        const MOST_ENCODED: usize = 8;
        let doubtful = clocks::doubtful(self.netlist, &self.order);
        let is_doubtful = |&class: &usize| {
            !doubtful.is_empty() && self.list.members(class).iter().any(|it| doubtful.contains(it))
        };
        let rows = (0..self.status.len())
            .filter(is_doubtful)
            .filter_map(|class| Some(self.first[class]? as usize))
            .filter(|&row| row < patterns.stimuli.len());
        let doubted = BTreeSet::from_iter(rows).into_iter().take(MOST_PATTERNS);
        let encoded = patterns.encoded.as_ref().map_or(0, |encoded| encoded.bits.len());
        let rows = BTreeSet::from_iter(doubted.chain(0..encoded.min(MOST_ENCODED)));
        let rows = rows.iter().copied();
        let mut sample = Patterns::new(patterns.launch, patterns.stimuli.select_rows(rows.clone()));
        sample.encoded = patterns.encoded.as_ref().map(|encoded| encoded.select(rows.clone()));
        sample.responses = patterns.responses.as_ref().map(|responses| responses.select_rows(rows));
        Program::from_patterns(self.netlist, protocol, &sample).ok()
    }

    /// `lost` is the status of a fault whose detection does not stand.
    pub fn confirm(
        &mut self,
        evidence: Evidence<'_>,
        lost: Status,
        session: &Session,
    ) -> Result<()> {
        let _call = session
            .profile
            .as_ref()
            .map(|profile| profile.call("crediting shift and clock faults"));
        let (netlist, list) = (self.netlist, self.list);
        let classes = 0..self.status.len();
        if self.launch != Launch::None {
            self.count_delays(evidence, lost);
            return Ok(());
        }
        let Some(program) = evidence.program else { return Ok(()) };
        let (mut doubtful, paths) =
            (clocks::doubtful(netlist, &self.order), clocks::shift_paths(netlist, &self.order));
        if program.procedures.iter().any(|procedure| procedure.name == "reset") {
            doubtful.extend(clocks::against_reset(netlist, &self.order));
        }
        let shifts = program.shifts();
        let (mut open, mut tried) = (Vec::new(), Vec::new());
        for class in classes {
            let members = list.members(class);
            let is_doubtful =
                !doubtful.is_empty() && members.iter().any(|fault| doubtful.contains(fault));
            let is_missed = self.status[class] != Status::Detected;
            let stops_clock = || shifts && members.iter().any(|fault| paths.contains(&fault.line));
            match (is_doubtful || is_missed) && stops_clock() {
                true if evidence.chains != Chains::Unproved => {
                    self.marks[class] = Mark::BreaksChain
                }
                true => tried.push(class),
                false if is_doubtful || is_missed && !evidence.is_whole => tried.push(class),
                false if is_missed && shifts => open.push(class),
                false => {}
            }
        }
        let faults = Vec::from_iter(open.iter().map(|&class| list.faults()[class]));
        let breakers = open.into_iter().zip(chain_test::breakers(
            netlist,
            &faults,
            evidence.shift_inputs,
            session,
        )?);
        for (class, breaks) in breakers {
            match (breaks, evidence.chains) {
                (Breaks::Nothing, _) => {}
                (_, Chains::Tested) | (Breaks::Unloading, Chains::Exercised) => {
                    self.marks[class] = Mark::BreaksChain
                }
                _ => tried.push(class),
            }
        }
        let budget = if evidence.chains != Chains::Unproved && evidence.is_whole {
            CLOCK_BUDGET
        } else {
            PROGRAM_BUDGET
        };
        self.simulate(program, &tried, (budget, shifts && evidence.is_whole), lost, session)?;
        if evidence.is_whole { self.credit_codec(program, lost, session) } else { Ok(()) }
    }

    /// Lets the virtual tester decide on the faults of a codec that have no credit yet. The flat model
    /// has no shifts, and so cannot.
    fn credit_codec(&mut self, program: &Program, lost: Status, session: &Session) -> Result<()> {
        let Some(logic) = CodecLogic::new(self.netlist, &self.order, program) else {
            return Ok(());
        };
        let is_open = |&class: &usize| {
            !matches!(self.status[class], Status::Detected | Status::Redundant)
                && self.marks[class] == Mark::None
                && self.list.members(class).iter().any(|&fault| logic.has(fault))
        };
        let open = Vec::from_iter((0..self.status.len()).filter(is_open));
        self.simulate(program, &open, (PROGRAM_BUDGET, true), lost, session)
    }

    /// Counts transition faults as the industry does. Those of the clock, reset and scan enable
    /// networks are left out, and those on the way of the chains' bits go to the chain test.
    fn count_delays(&mut self, evidence: Evidence<'_>, lost: Status) {
        let (netlist, list) = (self.netlist, self.list);
        let (untimed, carries) = (
            clocks::untimed(netlist, &self.order, self.launch),
            clocks::carriers(netlist, &self.order),
        );
        let shifts =
            evidence.program.is_some_and(Program::shifts) && evidence.chains != Chains::Unproved;
        let paths =
            if shifts { clocks::data_paths(netlist, &self.order) } else { Default::default() };
        for (class, fault) in list.faults().iter().enumerate() {
            let net = fault.line.net(netlist).index();
            if untimed[net] {
                self.withdraw(class, lost, Mark::Untimed);
                self.marks[class] = Mark::Untimed;
            } else if carries[net] {
                // A late edge takes the same data, and a late end of a pulse changes nothing.
                self.withdraw(class, lost, Mark::OnlyMovesEdge);
            } else if self.status[class] != Status::Detected
                && list.members(class).iter().any(|member| paths.contains(&member.line))
            {
                self.marks[class] = Mark::BreaksChain;
            }
        }
    }

    /// Lets the virtual tester decide on these classes.
    fn simulate(
        &mut self,
        program: &Program,
        classes: &[usize],
        (budget, implies): (u64, bool),
        lost: Status,
        session: &Session,
    ) -> Result<()> {
        if classes.is_empty() {
            return Ok(());
        }
        let structure = structure_of(self.netlist);
        let sites = Sites::new(self.netlist, &structure);
        let defects =
            Vec::from_iter(classes.iter().map(|&class| sites.defect(self.list.members(class))));
        let poll = || session.control.check().map_err(|cause| cause.to_string());
        let placed = Vec::from_iter(defects.iter().flatten().copied());
        let mut verdicts =
            kensa_tester::detect(&structure, program, &placed, budget, &poll)?.into_iter();
        let mut unfinished = 0;
        for (&class, defect) in classes.iter().zip(defects) {
            match defect.and_then(|_| verdicts.next()) {
                Some(Verdict::Fails(_)) if self.status[class] == Status::Detected => {}
                Some(Verdict::Fails(_)) if implies => self.marks[class] = Mark::BreaksChain,
                Some(Verdict::Fails(call)) => {
                    (self.status[class], self.first[class]) =
                        (Status::Detected, program.calls[call].checks.or(Some(0)));
                }
                Some(Verdict::Unfinished) => {
                    self.withdraw(class, lost, Mark::NotSimulated);
                    if self.status[class] == Status::Undetected {
                        (self.marks[class], unfinished) = (Mark::NotSimulated, unfinished + 1);
                    }
                }
                _ => self.withdraw(class, lost, Mark::OnlyMovesEdge),
            }
        }
        if unfinished > 0 {
            session.warn(&format!("{unfinished} faults would take the virtual tester too long to settle, and get no credit"));
        }
        Ok(())
    }
}
