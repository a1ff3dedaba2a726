//! Jumping over shifts against playing every cycle of them.

use super::agreement::read_program;
use super::chips::chip;
use super::judge::{Judge, netlist};
use super::{library, make};
use crate::support::Scratch;
use kensa_model::cells::{Direction, WireId};
use kensa_model::protocol::Time;
use kensa_model::{Logic, Netlist, Rng};
use kensa_program::{
    Block, Call, Cycle, Event, Procedure, Program, Signal, Table, Waveform, structure_of,
};
use kensa_tester::{Defect, Depth, Outcome, Site, Verdict, detect, detect_serially, verify};
use std::fmt::Write;

fn run(netlist: &Netlist, program: &Program, depth: Depth) -> Outcome {
    verify(&structure_of(netlist), program, depth, &|| Ok(())).unwrap()
}

fn scanned_chip(scratch: &Scratch, seed: u64) -> (Netlist, Program) {
    scratch.write("chip.v", chip(seed));
    make(scratch, "chip.v", "scan-insert; atpg effort=fast");
    let netlist = Judge::new(scratch).written();
    let program = read_program(scratch, &netlist);
    (netlist, program)
}

#[test]
fn scrambled_programs_of_random_chips_fail_alike_at_both_depths() {
    let (scratch, mut jumped, mut failures) = (Scratch::new(), 0, 0);
    // Drivers that may fight during shift bring on every cycle, so most chips here have none.
    let without_buses = (10..).filter(|&seed| !chip(seed).contains("TBUF"));
    for seed in (0..10).chain(without_buses.take(20)) {
        let ((netlist, mut program), mut rng) = (scanned_chip(&scratch, seed), Rng::new(seed));
        for call in &mut program.calls {
            let scramble = |letter| match letter {
                '0' | '1' if rng.below(8) == 0 => ['0', '1'][rng.below(2)],
                'L' | 'H' | 'X' if rng.below(8) == 0 => ['L', 'H'][rng.below(2)],
                other => other,
            };
            call.data = call.data.chars().map(scramble).collect();
        }
        let [quick, whole] =
            [Depth::Sample, Depth::All].map(|depth| run(&netlist, &program, depth));
        assert_eq!(quick.failures, whole.failures, "seed {seed}");
        assert_eq!(quick.contentions, whole.contentions, "seed {seed}");
        if !quick.is_exhaustive {
            (jumped, failures) = (jumped + 1, failures + quick.failures.len());
        }
    }
    assert!(jumped >= 5 && failures > 50, "{jumped} runs with {failures} failures");
}

#[test]
fn every_stuck_wire_gets_the_verdict_that_every_cycle_gives() {
    let (scratch, mut counts) = (Scratch::new(), [0; 2]);
    for seed in 0..16 {
        let (netlist, program) = scanned_chip(&scratch, seed);
        let structure = structure_of(&netlist);
        let both =
            |wire| [false, true].map(|stuck| Defect { site: Site::Wire(WireId(wire)), stuck });
        let defects = Vec::from_iter((0..structure.wires.len() as u32).flat_map(both));
        let quick = detect(&structure, &program, &defects, u64::MAX, &|| Ok(())).unwrap();
        let serial = detect_serially(&structure, &program, &defects, &|| Ok(())).unwrap();
        for ((quick, serial), defect) in quick.into_iter().zip(serial).zip(defects) {
            match (quick, serial) {
                (Verdict::Passes, Verdict::Passes) => counts[0] += 1,
                (Verdict::Fails(late), Verdict::Fails(first)) if late >= first => counts[1] += 1,
                other => panic!("seed {seed}, {defect:?}: {other:?}"),
            }
        }
    }
    assert!(counts[0] > 50 && counts[1] > 1000, "{counts:?}");
}

/// A shift register from `si` to `so`. `last` drives the clock `ck` and the data `d` of its last cell.
fn register(cells: usize, last: &str) -> Netlist {
    let mut text =
        format!("module top(input clk, si, output so);\n  wire [{cells}:0] q;\n  wire ck, d;\n");
    text += "  assign q[0] = si;\n";
    for cell in 1..cells {
        _ = writeln!(text, "  DFF f{cell} (.CK(clk), .D(q[{}]), .Q(q[{cell}]));", cell - 1);
    }
    let scratch = Scratch::new();
    scratch.write("top.v", text + last + "  DFF last (.CK(ck), .D(d), .Q(so));\nendmodule\n");
    netlist(&[scratch.path("top.v").display().to_string(), library()])
}

/// Shifts each load in, and expects it back during the next.
fn shifting(loads: &[Vec<bool>]) -> Program {
    let wave = |letter, events: &[(u64, Event)]| Waveform {
        letter,
        events: events.iter().map(|&(time, event)| (Time(time), event)).collect(),
    };
    let (low, high) = (Event::Drive(Logic::Zero), Event::Drive(Logic::One));
    let (expect_low, expect_high) = (Event::Expect(false), Event::Expect(true));
    let waveforms = vec![
        vec![wave(b'P', &[(0, low), (45, high), (55, low)])],
        vec![wave(b'0', &[(0, low)]), wave(b'1', &[(0, high)])],
        vec![wave(b'L', &[(40, expect_low)]), wave(b'H', &[(40, expect_high)]), wave(b'X', &[])],
    ];
    let mut program = Program::default();
    let pins = [("clk", Direction::Input), ("si", Direction::Input), ("so", Direction::Output)];
    program.signals = pins.map(|(name, direction)| Signal { name: name.into(), direction }).into();
    program.tables.push(Table { name: "shift".into(), period: Time(100), waveforms });
    let cycles = vec![Cycle { table: 0, letters: "P##".into() }];
    let block = Block { cycles, repeats: loads[0].len() as u64, shifts: true };
    program.procedures.push(Procedure { name: "load".into(), blocks: vec![block] });
    for (at, load) in loads.iter().enumerate() {
        let shown = |bit: usize| {
            at.checked_sub(1).map_or('X', |last| ['L', 'H'][usize::from(loads[last][bit])])
        };
        let letters =
            (0..load.len()).flat_map(|bit| [['0', '1'][usize::from(load[bit])], shown(bit)]);
        program.calls.push(Call {
            procedure: 0,
            data: letters.collect(),
            checks: None,
            label: None,
        });
    }
    program.validate().unwrap();
    program
}

fn random_loads(count: usize, cells: usize) -> Vec<Vec<bool>> {
    let mut rng = Rng::new(1);
    (0..count).map(|_| (0..cells).map(|_| rng.below(2) == 1).collect()).collect()
}

#[test]
fn a_chain_that_breaks_in_one_state_of_millions_fails_the_late_load_that_has_it() {
    const CELLS: usize = 40;
    let mut loads = random_loads(700, CELLS);
    let sound = shifting(&loads);
    // A missed pulse shows only between bits that differ.
    loads[599] = (0..CELLS).map(|bit| bit % 2 == 0).collect();
    loads[600][10..34].fill(true);
    let program = shifting(&loads);
    for last in [
        "assign rare = &q[24:1], ck = clk, d = q[39] ^ rare;\n",
        "assign rare = &q[24:1], d = q[39];\n CKGATE gate (.CK(clk), .E(!rare), .TE(1'b0), .GCK(ck));\n",
    ] {
        let netlist = register(CELLS, &format!("wire rare;\n{last}"));
        assert_eq!(
            run(&netlist, &sound, Depth::Sample).failures,
            run(&netlist, &sound, Depth::All).failures
        );
        let failures = run(&netlist, &program, Depth::Sample).failures;
        assert!(failures.iter().any(|failure| failure.cycle / CELLS as u64 == 600), "{last}");
        assert_eq!(failures, run(&netlist, &program, Depth::All).failures);
    }
}

/// Cycle by cycle, this is some 10^10 moves of a bit.
#[test]
fn a_long_chain_is_jumped_over_and_its_one_wrong_bit_is_placed() {
    const CELLS: usize = 50_000;
    let netlist = register(CELLS, "assign ck = clk, d = q[49999];\n");
    let mut program = shifting(&random_loads(4, CELLS));
    let passed = run(&netlist, &program, Depth::Sample);
    assert!(passed.failures.is_empty() && !passed.is_exhaustive);
    let (data, cycle) = (&mut program.calls[2].data, 31_415);
    let place = 2 * cycle + 1..2 * cycle + 2;
    data.replace_range(place.clone(), if &data[place] == "L" { "H" } else { "L" });
    let failed = run(&netlist, &program, Depth::Sample);
    let cycles = Vec::from_iter(failed.failures.iter().map(|failure| failure.cycle as usize));
    assert_eq!((cycles, failed.is_exhaustive), (vec![2 * CELLS + cycle], false));
}
