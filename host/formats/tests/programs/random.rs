//! Seeded programs of every shape, for one small chip.

use kensa_model::cells::Direction;
use kensa_model::protocol::Time;
use kensa_model::{Logic, Rng};
use kensa_program::{
    Block, Call, Cycle, Event, PARAMETER, Procedure, Program, ScanChain, Signal, Table, Waveform,
};

/// Chains of two cells and of one, a bus, an awkward name, a pin that goes both ways and a supply.
pub const CHIP: &str = r"
module chip (input clk, scan_en, input [1:0] si, input \a=b,c , output [1:0] so, output y, inout io, inout VDD);
  SDFF p_reg (.CK(clk), .D(\a=b,c ), .SI(si[0]), .SE(scan_en), .Q(p));
  SDFF q_reg (.CK(clk), .D(io), .SI(p), .SE(scan_en), .Q(so[0]));
  SDFF r_reg (.CK(clk), .D(y), .SI(si[1]), .SE(scan_en), .Q(so[1]));
  XOR2 mix (.A(p), .B(io), .Y(y));
endmodule";

pub const PINS: [&str; 9] =
    ["clk", "scan_en", "si[0]", "si[1]", "a=b,c", "so[0]", "so[1]", "y", "io"];

fn signal(at: usize) -> Signal {
    let direction = match at {
        ..5 => Direction::Input,
        5..8 => Direction::Output,
        _ => Direction::Inout,
    };
    Signal { name: PINS[at].into(), direction }
}

fn waveform(rng: &mut Rng, letter: u8, direction: Direction, times: &[u64]) -> Waveform {
    let drives = [Logic::Zero, Logic::One, Logic::X].map(Event::Drive);
    let all = [
        &drives[..],
        &[Event::Release, Event::Expect(false), Event::Expect(true), Event::ExpectFloating],
    ]
    .concat();
    let fitting = match direction {
        Direction::Input => &all[..4],
        Direction::Output => &all[4..],
        _ => &all[..],
    };
    let mut events = Vec::new();
    for &time in times {
        events.extend(rng.flip().then(|| (Time(time), fitting[rng.below(fitting.len())])));
    }
    Waveform { letter, events }
}

fn block(rng: &mut Rng) -> Block {
    let rate = [0, 2, 8][rng.below(3)];
    let cycles = Vec::from_iter((0..=rng.below(4) / 3).map(|_| {
        let letter =
            |_| char::from(if rng.below(10) < rate { PARAMETER } else { b"0Xa"[rng.below(3)] });
        Cycle { letters: (0..PINS.len()).map(letter).collect(), table: rng.below(2) }
    }));
    let repeats = [1, 1, 2, 3, 70][rng.below(5)];
    Block { cycles, repeats, shifts: rng.below(3) == 0 }
}

pub fn program(seed: u64) -> Program {
    let (rng, mut program) = (&mut Rng::new(seed), Program::default());
    program.title = "a \"title\"\n{".into();
    program.signals = (0..PINS.len()).map(signal).collect();
    for (period, times) in [(100_000, [0, 40_000, 45_500]), (30_001, [0, 1, 30_000])] {
        let own = |signal: &Signal| {
            b"0Xa".map(|letter| waveform(rng, letter, signal.direction, &times)).into()
        };
        let waveforms = program.signals.iter().map(own).collect();
        program.tables.push(Table { name: "same".into(), period: Time(period), waveforms });
    }
    let chain = |input, output, length| ScanChain {
        input,
        output,
        length,
        cells: Vec::new(),
        inverts_last: false,
        clocks: vec![0],
    };
    program.chains = vec![chain(2, 5, 2), chain(3, 6, 1)];
    for name in ["load_unload", "load_unload", "cycle", ""] {
        let blocks = Vec::from_iter((0..rng.below(4)).map(|_| block(rng)));
        // A twin of the same shape, which the STIL writer merges with it.
        let mut twin = blocks.clone();
        for cycle in twin.iter_mut().flat_map(|block| &mut block.cycles) {
            cycle.letters.replace_range(5..6, ["0", "X", "#"][rng.below(3)]);
        }
        program
            .procedures
            .extend([blocks, twin].map(|blocks| Procedure { name: name.into(), blocks }));
    }
    for _ in 0..8 {
        let procedure = rng.below(program.procedures.len());
        let blocks = program.procedures[procedure].blocks.iter();
        let size: usize = blocks.map(|block| block.parameters() * block.repeats as usize).sum();
        let kinds = 1 + rng.below(3);
        let data = (0..size).map(|_| char::from(b"0Xa"[rng.below(kinds)])).collect();
        let (checks, label) =
            (rng.flip().then(|| rng.below(5) as u32), rng.flip().then(|| "label".into()));
        program.calls.push(Call { procedure, data, checks, label });
    }
    program.patterns = 5;
    assert_eq!(program.validate(), Ok(()));
    program
}
