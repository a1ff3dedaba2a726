//! Loads and unloads through a test access.

use crate::assembler::{Assembler, driven};
use crate::stages::Routine;
use crate::{PARAMETER, Program};
use kensa_model::access::Access;
use kensa_model::protocol::{Protocol, Step};
use kensa_model::{Logic, Netlist, Rng};

/// The name of the procedure, by which readers know that it does not load the plain chains.
pub const ACCESS_LOAD: &str = "access_load";

/// Every step of a test access.
pub fn steps(access: &Access) -> impl Iterator<Item = &Step> {
    access.setup.iter().chain(access.load.iter().map(|stage| &stage.step))
}

/// The part of a program that goes through a valid test access.
pub struct Loader<'a> {
    access: &'a Access,
    routine: Routine<'a>,
    /// The compared bits of the next load less their offsets, and the pattern that they belong to.
    captured: Option<(Vec<Logic>, Option<u32>)>,
    /// The letters at which the inputs rest outside this part.
    plain: Vec<u8>,
}

impl<'a> Loader<'a> {
    /// Holds the pins of `access`, and sets it up.
    pub fn enter(
        assembler: &mut Assembler<'_>,
        netlist: &Netlist,
        access: &'a Access,
    ) -> Result<Self, String> {
        if access.load.is_empty() {
            return Err(
                "the test access is only a model: it has no procedure that a tester could apply"
                    .into(),
            );
        }
        assembler.unload();
        let plain = assembler.resting.clone();
        for (net, level) in access.held_inputs(netlist)? {
            assembler.resting[assembler.pins.input(net)] = driven(level.into());
        }
        assembler.set_up("access_setup", &access.setup)?;
        let routine = assembler.define_stages(ACCESS_LOAD, &access.load)?;
        Ok(Loader { access, routine, captured: None, plain })
    }

    /// Shifts in the load whose signals these are, and out what is expected.
    pub fn load(&mut self, assembler: &mut Assembler<'_>, signals: &[bool]) {
        let nothing = || (vec![Logic::X; self.access.compared.len()], None);
        let (mut compares, checks) = self.captured.take().unwrap_or_else(nothing);
        for (bit, sum) in compares.iter_mut().zip(&self.access.compared) {
            *bit = *bit ^ sum.as_ref().is_some_and(|sum| sum.offset.value(signals)).into();
        }
        let drives = Vec::from_iter(
            signals[..self.access.bits as usize].iter().map(|&bit| Logic::from(bit)),
        );
        assembler.call_stages(&self.routine, [&drives, &compares], checks);
    }

    /// Expects these bits, with their offsets, in the next load.
    pub fn expect(&mut self, bits: Vec<Logic>, pattern: Option<u32>) {
        self.captured = Some((bits, pattern));
    }

    /// Loads random bits so many times without a capture, and expects what the maps make of them.
    pub fn flush(&mut self, assembler: &mut Assembler<'_>, loads: usize) {
        let (access, mut rng) = (self.access, Rng::new(1));
        for load in 0..loads {
            let signals = access.signals((0..access.bits).map(|_| rng.flip()));
            assembler.label(format!("access test {load}"));
            self.load(assembler, &signals);
            let loaded = |cell: usize| access.cells[cell].1.value(&signals).into();
            self.expect(access.compact(&signals, loaded), None);
        }
    }

    /// Shifts out what is still to be compared, and lets go of the pins.
    pub fn leave(mut self, assembler: &mut Assembler<'_>) {
        if self.captured.is_some() {
            self.load(assembler, &self.access.signals((0..self.access.bits).map(|_| false)));
        }
        assembler.resting = self.plain;
    }
}

impl Program {
    /// The signals that carry data in its loads through a test access, some perhaps more than once.
    pub fn access_signals(&self) -> impl Iterator<Item = usize> {
        let loads =
            self.procedures.iter().filter(|procedure| procedure.name.starts_with(ACCESS_LOAD));
        let cycles = loads.flat_map(|load| &load.blocks).flat_map(|block| &block.cycles);
        let letters = cycles.flat_map(|cycle| cycle.letters.bytes().enumerate());
        letters.filter(|&(_, letter)| letter == PARAMETER).map(|(signal, _)| signal)
    }

    /// A program that passes if so many random loads run through the chip as the maps of `access` say.
    pub fn from_access(
        netlist: &Netlist,
        protocol: &Protocol,
        access: &Access,
        loads: usize,
    ) -> Result<Program, String> {
        access.validate()?;
        let mut assembler = Assembler::with_steps(netlist, protocol, &["default"], steps(access))?;
        let mut loader = Loader::enter(&mut assembler, netlist, access)?;
        loader.flush(&mut assembler, loads);
        loader.leave(&mut assembler);
        let program = assembler.finish(format!("A test of the access to {}", netlist.name), 0);
        program.validate()?;
        Ok(program)
    }
}

/// The number of the bit that `pin` shows in a cycle of the procedure of `access`, counted from 0.
pub fn compared_bit(access: &Access, mut cycle: u64, pin: &str) -> Option<usize> {
    let mut earlier = 0;
    for stage in &access.load {
        let (repeats, pins) = (u64::from(stage.step.repeats), stage.compares.len() as u64);
        if cycle < repeats {
            let at = stage.compares.iter().position(|own| own == pin)?;
            return Some((earlier + cycle * pins) as usize + at);
        }
        (cycle, earlier) = (cycle - repeats, earlier + repeats * pins);
    }
    None
}
