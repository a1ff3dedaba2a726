//! The virtual tester against Icarus Verilog, on every output in every cycle.

use super::chips::chip;
use super::judge::{Judge, netlist};
use super::{library, make};
use crate::support::Scratch;
use kensa_formats::Source;
use kensa_formats::programs::{stil, testbench};
use kensa_model::cells::Direction;
use kensa_model::protocol::Protocol;
use kensa_model::{Logic, Netlist, Rng, Sequence, Vectors};
use kensa_program::{Call, Procedure, Program, structure_of};
use kensa_tester::{Depth, verify};

pub fn read_program(scratch: &Scratch, netlist: &Netlist) -> Program {
    let source = Source::new("scan.stil", scratch.read("scan.stil")).unwrap();
    stil::read_program(&source, netlist, &|_| unreachable!(), &mut Vec::new()).unwrap()
}

fn outputs(program: &Program) -> Vec<usize> {
    (0..program.signals.len())
        .filter(|&at| program.signals[at].direction == Direction::Output)
        .collect()
}

/// The same cycles, with every output compared with `letter` in each.
fn expecting(program: &Program, letter: u8) -> Program {
    let (mut nosy, outputs) = (program.clone(), outputs(program));
    (nosy.procedures, nosy.calls) = (Vec::new(), Vec::new());
    for piece in program.pieces() {
        let mut data = Vec::new();
        _ = piece.each_cycle(|_, _, letters| {
            let start = data.len();
            data.extend(letters);
            outputs.iter().for_each(|output| data[start + output] = letter);
            Ok::<(), ()>(())
        });
        let mut block = piece.block.clone();
        block.cycles.iter_mut().for_each(|cycle| cycle.letters = "#".repeat(cycle.letters.len()));
        let (procedure, data) = (nosy.procedures.len(), String::from_utf8(data).unwrap());
        nosy.procedures.push(Procedure { name: "all".into(), blocks: vec![block] });
        nosy.calls.push(Call { procedure, data, checks: None, label: None });
    }
    nosy
}

/// What the virtual tester sees at each strobe, told by its objections to all 0 and to all 1.
/// `r` is a value that hangs on a race.
fn trace(netlist: &Netlist, program: &Program) -> Vec<Vec<u8>> {
    let outputs = outputs(program);
    let mut rows = vec![vec![b'?'; outputs.len()]; program.cycles() as usize];
    for letter in *b"LH" {
        let nosy = expecting(program, letter);
        for failure in
            verify(&structure_of(netlist), &nosy, Depth::All, &|| Ok(())).unwrap().failures
        {
            let seen =
                &mut rows[failure.cycle as usize][outputs.binary_search(&failure.signal).unwrap()];
            let got = failure.got.to_char().to_ascii_lowercase() as u8;
            *seen = if failure.is_race || *seen == b'r' { b'r' } else { got };
        }
    }
    rows
}

/// How the values of the two simulators compare.
#[derive(Debug, Default)]
pub struct Tally {
    pub same: usize,
    /// The virtual tester says that it depends on delays, and Icarus has what its own give.
    pub racing: usize,
    /// Icarus has a value, and the virtual tester none for another reason.
    pub unknown: usize,
}

impl Tally {
    /// Runs both on `scan.v`. Wherever the virtual tester knows a value, Icarus must have the same.
    pub fn add(&mut self, judge: &Judge<'_>, netlist: &Netlist, program: &Program, what: &str) {
        judge.scratch.write("tb.v", testbench::write_program(program, &structure_of(netlist)));
        let pins =
            Vec::from_iter(outputs(program).iter().map(|at| format!("{}.p{at}", judge.top())));
        let watch =
            format!("always begin #40 $display(\"> %b\", {{{}}}); #60; end", pins.join(", "));
        judge
            .scratch
            .write("watch.v", format!("`timescale 1ns / 1ps\nmodule watch; {watch} endmodule\n"));
        let log = judge.simulate(&["scan.v", "watch.v", "-s", "watch"]);
        let (theirs, ours) = (
            Vec::from_iter(log.lines().filter_map(|it| it.strip_prefix("> "))),
            trace(netlist, program),
        );
        assert_eq!(theirs.len(), ours.len());
        for (cycle, (theirs, ours)) in theirs.iter().zip(&ours).enumerate() {
            for (their, &our) in theirs.bytes().zip(ours) {
                let ours = String::from_utf8_lossy(ours);
                match our {
                    _ if our == their => self.same += 1,
                    b'r' => self.racing += 1,
                    b'x' => self.unknown += 1,
                    _ => panic!("{what}, cycle {cycle}: Icarus {theirs}, Kensa {ours}"),
                }
            }
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn scan_programs_of_random_chips_agree_in_every_cycle() {
    let (scratch, mut tally) = (Scratch::new(), Tally::default());
    let judge = Judge::new(&scratch);
    for seed in 0..24 {
        scratch.write("chip.v", chip(seed));
        let launch = ["", "launch=capture", "launch=shift"][seed as usize % 3];
        make(&scratch, "chip.v", &format!("scan-insert chains=3; atpg {launch}"));
        let netlist = judge.written();
        tally.add(&judge, &netlist, &read_program(&scratch, &netlist), &format!("seed {seed}"));
    }
    assert!(tally.same > 100 * tally.racing && tally.unknown == 0, "{tally:?}");
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn unrepaired_chips_agree_under_random_cycles_wherever_no_race_decides() {
    let (scratch, mut tally) = (Scratch::new(), Tally::default());
    let judge = Judge::new(&scratch);
    for seed in 100..140 {
        scratch.write("scan.v", chip(seed));
        let netlist = netlist(&[scratch.path("scan.v").display().to_string(), library()]);
        let names = Vec::from_iter(netlist.inputs.iter().map(|&net| netlist[net].name.clone()));
        let (mut rng, mut row) = (Rng::new(seed), vec![Logic::One; names.len()]);
        let rows = (0..200).map(|_| {
            let pin = rng.below(row.len());
            row[pin] = !row[pin];
            // The clocks come first, and then the reset.
            row[..3].copy_from_slice(&[4, 2, 16].map(|odds| Logic::from(rng.below(odds) > 0)));
            row.clone()
        });
        let sequence =
            Sequence::new(names.clone(), Vec::new(), Vectors::from_rows(names.len(), rows));
        let program = Program::from_sequence(&netlist, &Protocol::default(), &sequence).unwrap();
        tally.add(&judge, &netlist, &program, &format!("seed {seed}"));
    }
    assert!(tally.same > 5 * (tally.racing + tally.unknown), "{tally:?}");
}

#[test]
fn a_sampled_run_finds_any_one_wrong_value_as_the_whole_run_does() {
    let (scratch, mut rng) = (Scratch::new(), Rng::new(5));
    let design = crate::support::repo("circuits/netlists/uart_tx_gates.v");
    make(&scratch, &design, "scan-insert chains=3; fault-sim random=300");
    let netlist = Judge::new(&scratch).written();
    let (structure, good) = (structure_of(&netlist), read_program(&scratch, &netlist));
    let run = |program: &Program, depth| verify(&structure, program, depth, &|| Ok(())).unwrap();
    let sampled = run(&good, Depth::Sample);
    assert!(sampled.failures.is_empty() && !sampled.is_exhaustive);
    for _ in 0..40 {
        let mut program = good.clone();
        let data = &mut program.calls[3 + rng.below(good.calls.len() - 3)].data;
        let compared = Vec::from_iter(data.match_indices(['L', 'H']).map(|(at, _)| at));
        let at = compared[rng.below(compared.len())];
        data.replace_range(at..=at, if &data[at..=at] == "L" { "H" } else { "L" });
        let failures = run(&program, Depth::Sample).failures;
        assert_eq!((failures.len(), &failures), (1, &run(&program, Depth::All).failures));
    }
}
