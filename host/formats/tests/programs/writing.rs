//! Each writer, on programs of every shape.

use crate::random::{CHIP, PINS, program};
use crate::{cycles, netlist, read};
use kensa_formats::programs::{stil, testbench, vectors};
use kensa_model::Logic;
use kensa_model::protocol::Time;
use kensa_program::{Block, Call, Event, Program};
use std::collections::BTreeMap;
use std::process::Command;

type Events = Vec<(Time, Event)>;

/// The period of each cycle, and the events on each pin.
fn events(program: &Program) -> Vec<(Time, Vec<Events>)> {
    cycles(program, |table, letters| {
        let table = &program.tables[table];
        let own = letters
            .iter()
            .enumerate()
            .map(|(at, &letter)| table.waveform(at, letter).events.clone());
        (table.period, own.collect())
    })
}

fn digit(event: Event) -> char {
    match event {
        Event::Drive(Logic::One) | Event::Expect(true) => '1',
        Event::Drive(_) | Event::Expect(false) => '0',
        Event::Release | Event::ExpectFloating => 'z',
    }
}

/// The events of one cycle in the order in which they happen: time, whether it drives, pin, digit.
fn in_order(pins: &[Events]) -> BTreeMap<(Time, bool, usize), char> {
    let all = pins
        .iter()
        .enumerate()
        .flat_map(|(pin, events)| events.iter().map(move |event| (pin, event)));
    all.map(|(pin, &(time, event))| ((time, !event.compares(), pin), digit(event))).collect()
}

#[test]
fn stil_that_is_written_and_read_has_the_same_cycles() {
    let chip = netlist(CHIP);
    for seed in 0..400 {
        let written = program(seed);
        let text = stil::write_program(&written).unwrap();
        let (again, warnings) =
            read(&text, &chip).unwrap_or_else(|error| panic!("{error}\n{text}"));
        assert_eq!(again.signals, written.signals);
        assert!(warnings.iter().all(|warning| warning.contains("`VDD`")), "{warnings:?}");
        assert!(events(&again) == events(&written), "seed {seed}\n{text}");
    }
}

/// Each event that changes or compares a pin, by a board that reads nothing but the table.
fn played(table: &str) -> Vec<(usize, bool, usize, char)> {
    let steps =
        table.lines().filter_map(|line| Some(line.strip_prefix("# step ")?.split_once(": ")?.1));
    let steps = Vec::from_iter(steps.map(|step| {
        Vec::from_iter(step.split("; ").map(|deed| deed.rsplit_once(" on ").unwrap()))
    }));
    let mut done = Vec::new();
    for (cycle, row) in table.lines().filter(|line| !line.starts_with('#')).skip(1).enumerate() {
        for step in &steps {
            for (pin, letter) in row.split(',').enumerate() {
                for (deed, _) in step.iter().filter(|(_, letters)| letters.contains(letter)) {
                    let level = deed.chars().last().filter(char::is_ascii_digit).unwrap_or('z');
                    done.push((cycle, !deed.starts_with("expect"), pin, level));
                }
            }
        }
    }
    done
}

#[test]
fn a_board_that_follows_the_header_plays_the_program() {
    let changes = |mut done: Vec<(usize, bool, usize, char)>| {
        let mut levels = ['z'; PINS.len()];
        done.retain(|&(_, drives, pin, level)| {
            !drives || std::mem::replace(&mut levels[pin], level) != level
        });
        done
    };
    for seed in 0..100 {
        let program = program(seed);
        let table = vectors::write(&program).unwrap();
        let wanted = events(&program).into_iter().enumerate().flat_map(|(cycle, (_, pins))| {
            in_order(&pins)
                .into_iter()
                .map(move |((_, drives, pin), level)| (cycle, drives, pin, level))
        });
        assert_eq!(changes(played(&table)), changes(wanted.collect()), "seed {seed}");
        assert!(table.contains("\nclk,scan_en,si[0],si[1],\"a=b,c\",so[0],so[1],y,io\n"));
    }
}

#[test]
fn a_table_too_large_for_a_board_is_refused() {
    let mut program = program(0);
    let cycle = kensa_program::Cycle { table: 0, letters: "0".repeat(PINS.len()) };
    program.procedures[0].blocks =
        vec![Block { cycles: vec![cycle], repeats: 1 << 30, shifts: false }];
    program.calls = vec![Call { procedure: 0, data: String::new(), checks: None, label: None }];
    assert!(vectors::write(&program).unwrap_err().contains("256 MiB"));
    assert!(stil::write_program(&program).unwrap().contains("Loop 1073741824 {"));
}

/// Stands in for the chip: each output shows one input, so every drive and compare is visible.
const MIRROR: &str = r"
module chip (input clk, scan_en, input [1:0] si, input \a=b,c , output [1:0] so, output y, inout io, inout VDD);
  assign so = si, y = clk ^ scan_en ^ \a=b,c ^ VDD;
endmodule";

fn mirrored(levels: &[char], pin: usize) -> char {
    let inputs = [levels[0], levels[1], levels[4]];
    match pin {
        5 | 6 => levels[pin - 3],
        7 if inputs.contains(&'z') => 'x',
        7 => ['1', '0'][inputs.iter().filter(|&&level| level == '1').count() % 2],
        _ => levels[pin],
    }
}

fn failures(program: &Program) -> Vec<String> {
    let (all, mut levels, mut lines) = (events(program), ['z'; PINS.len()], Vec::new());
    for piece in program.pieces() {
        for cycle in piece.start..piece.start + piece.block.length() {
            for ((_, drives, pin), level) in in_order(&all[cycle as usize].1) {
                if drives {
                    levels[pin] = level;
                } else if mirrored(&levels, pin) != level {
                    let (name, values) =
                        (PINS[pin], format!("expected={level} got={}", mirrored(&levels, pin)));
                    lines.push(
                        match (
                            program.calls[piece.call].checks,
                            program.cell_shown(&piece, cycle, pin),
                        ) {
                            (Some(pattern), Some([chain, cell])) => {
                                format!("FAIL pattern={pattern} chain={chain} cell={cell} {values}")
                            }
                            (Some(pattern), None) => {
                                format!("FAIL pattern={pattern} pin={name} {values}")
                            }
                            (None, Some([chain, _])) => {
                                format!("# the chain test fails on chain {chain}")
                            }
                            (None, None) => format!("# cycle {cycle} fails: pin={name} {values}"),
                        },
                    );
                }
            }
        }
    }
    lines.push(match lines.len() {
        0 => "# PASS: 5 patterns".into(),
        count => format!("# FAILED: {count} mismatches in 5 patterns"),
    });
    lines.sort();
    lines
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn the_testbench_applies_every_event_and_names_every_mismatch() {
    let (structure, folder) = (netlist(CHIP).lift().structure, tempfile::tempdir().unwrap());
    for seed in 0..40 {
        let program = program(seed);
        let text = testbench::write_program(&program, &structure) + MIRROR;
        std::fs::write(folder.path().join("tb.v"), &text).unwrap();
        let mut shell = Command::new("sh");
        let run = shell
            .args(["-c", "iverilog -o tb tb.v && vvp -n tb"])
            .current_dir(&folder)
            .output()
            .unwrap();
        assert_eq!(String::from_utf8_lossy(&run.stderr), "", "{text}");
        let mut lines =
            Vec::from_iter(String::from_utf8_lossy(&run.stdout).lines().map(String::from));
        lines.sort();
        assert_eq!(lines, failures(&program), "seed {seed}");
    }
}
