//! Writes a protocol as the procedures that test generators expect.

use super::{CLOCKS, ENABLES, FREE, MASKED, RESETS, TITLE, UNDRIVEN};
use crate::programs::stil::read::pulse;
use crate::programs::stil::write::declare::{Names, declarations, wrapped};
use kensa_model::Logic;
use kensa_model::cells::Direction;
use kensa_model::protocol::{Action, Protocol, Role, Step, Time};
use kensa_program::{Event, PARAMETER, Program, Table, Waveform};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// The letter of the pulse of a clock or a reset.
const PULSE: u8 = b'P';

/// The letters of any other pulse, to 0 and to 1.
const OTHER_PULSES: [u8; 2] = *b"JK";

const CAPTURES: [&str; 4] =
    ["multiclock_capture", "allclock_launch", "allclock_capture", "allclock_launch_capture"];

fn digit(level: bool) -> u8 {
    b'0' + u8::from(level)
}

struct Writer<'a> {
    protocol: &'a Protocol,
    program: &'a Program,
    places: FxHashMap<&'a String, usize>,
    roles: Vec<Vec<Role>>,
}

impl Writer<'_> {
    fn find<T>(&self, signal: usize, pick: impl Fn(Role) -> Option<T>) -> Option<T> {
        self.roles[signal].iter().copied().find_map(pick)
    }

    fn with(&self, fits: impl Fn(Role) -> bool) -> Vec<usize> {
        (0..self.roles.len())
            .filter(|&signal| self.roles[signal].iter().copied().any(&fits))
            .collect()
    }

    fn held(&self, signal: usize) -> Option<bool> {
        self.find(signal, |role| if let Role::Hold(level) = role { Some(level) } else { None })
    }

    /// The level that a clock or a reset is pulsed to.
    fn active(&self, signal: usize) -> Option<bool> {
        self.find(signal, |role| match role {
            Role::Clock => Some(true),
            Role::Reset(level) => Some(level),
            _ => None,
        })
    }

    /// The letter of a signal between shifts.
    fn resting(&self, signal: usize) -> u8 {
        let shifting = self.find(signal, |role| match role {
            Role::Enable(level) | Role::Shift(level) => Some(level),
            _ => None,
        });
        let level = shifting.or(self.held(signal)).or(self.active(signal).map(|level| !level));
        level.map_or(
            if self.program.signals[signal].direction == Direction::Input { b'N' } else { b'X' },
            digit,
        )
    }

    fn pulse_letter(&self, signal: usize, level: bool) -> u8 {
        if self.active(signal) == Some(level) { PULSE } else { OTHER_PULSES[usize::from(level)] }
    }

    fn waveforms(&self, signal: usize, pulsed: &[(usize, bool)]) -> Vec<Waveform> {
        let (timing, direction) = (self.protocol.timing, self.program.signals[signal].direction);
        let mut letters = Vec::new();
        if direction != Direction::Output {
            let levels = [(b'0', Logic::Zero), (b'1', Logic::One), (b'N', Logic::X)];
            letters.extend(
                levels.map(|(letter, level)| (letter, vec![(Time(0), Event::Drive(level))])),
            );
            letters.push((b'Z', vec![(Time(0), Event::Release)]));
        }
        if direction != Direction::Input {
            let release = Vec::from_iter(
                (direction != Direction::Output).then_some((Time(0), Event::Release)),
            );
            let compares = [
                (b'L', Event::Expect(false)),
                (b'H', Event::Expect(true)),
                (b'T', Event::ExpectFloating),
            ];
            letters.extend(compares.map(|(letter, event)| {
                (letter, [&release[..], &[(timing.strobe, event)]].concat())
            }));
            letters.push((b'X', release));
        }
        // The program knows if clocks must pulse one after another.
        let own = self.program.tables.first().and_then(|table| pulse(table.find(signal, PULSE)?));
        let [start, end] = own.map_or([timing.rise, timing.fall], |(_, times)| times);
        for level in [false, true] {
            if self.active(signal) == Some(level) || pulsed.contains(&(signal, level)) {
                let events = [(Time(0), !level), (start, level), (end, !level)];
                let events = events.map(|(time, level)| (time, Event::Drive(level.into())));
                letters.push((self.pulse_letter(signal, level), events.into()));
            }
        }
        letters.into_iter().map(|(letter, events)| Waveform { letter, events }).collect()
    }

    /// The vectors of a list of steps, which start from and return to the resting letters.
    fn steps(&self, steps: &[Step], resting: &[u8], names: &Names, text: &mut String) {
        let (mut levels, mut now) = (resting.to_vec(), resting.to_vec());
        for step in steps {
            let mut letters = levels.clone();
            for (pin, action) in &step.actions {
                let signal = self.places[pin];
                match *action {
                    Action::Set(level) => {
                        (levels[signal], letters[signal]) = (digit(level), digit(level))
                    }
                    Action::Pulse(level) => letters[signal] = self.pulse_letter(signal, level),
                }
            }
            let vector = format!("V {{ {} }}", changes(&mut now, &letters, names));
            _ = match step.repeats {
                1 => writeln!(text, "    {vector}"),
                repeats => writeln!(text, "    Loop {repeats} {{ {vector} }}"),
            };
        }
        if now != resting {
            _ = writeln!(text, "    C {{ {} }}", changes(&mut now, resting, names));
        }
    }

    fn procedures(&self, names: &Names, text: &mut String) {
        let resting = Vec::from_iter((0..self.roles.len()).map(|signal| self.resting(signal)));
        let start =
            format!("    W {};\n    C {{ {} }}\n", names.tables[0], names.assign(&resting, true));
        let held = (0..resting.len())
            .filter_map(|signal| Some(names.set(signal, digit(self.held(signal)?))));
        let fixed = Some(wrapped(&Vec::from_iter(held), " ")).filter(|held| !held.is_empty());
        let fixed = fixed.map_or(String::new(), |held| format!("    F {{ {held} }}\n"));
        let all = names.assign(&vec![PARAMETER; resting.len()], true);
        *text += "\nProcedures {\n";
        CAPTURES.iter().for_each(|name| {
            _ = writeln!(text, "  \"{name}\" {{\n{start}{fixed}    V {{ {all} }}\n  }}")
        });
        _ = write!(text, "  \"load_unload\" {{\n{start}");
        self.steps(&self.protocol.before_shift, &resting, names, text);
        let (mut shifting, mut now) = (resting.clone(), resting.clone());
        let clocks = self
            .with(|role| role == Role::Clock)
            .into_iter()
            .filter(|&clock| self.held(clock).is_none());
        clocks.for_each(|clock| shifting[clock] = self.pulse_letter(clock, true));
        self.program
            .chains
            .iter()
            .flat_map(|chain| [chain.input, chain.output])
            .for_each(|end| shifting[end] = PARAMETER);
        _ = writeln!(text, "    Shift {{ V {{ {} }} }}", changes(&mut now, &shifting, names));
        if !self.protocol.after_shift.is_empty() {
            _ = writeln!(text, "    C {{ {} }}", changes(&mut now, &resting, names));
        }
        self.steps(&self.protocol.after_shift, &resting, names, text);
        _ = write!(text, "  }}\n}}\n\nMacroDefs {{\n  \"test_setup\" {{\n{start}");
        self.steps(&self.protocol.setup, &resting, names, text);
        *text += "  }\n}\n";
    }
}

/// The assignments that turn `now` into `wanted`, which it then is.
fn changes(now: &mut [u8], wanted: &[u8], names: &Names) -> String {
    let changed = (0..now.len()).filter(|&signal| now[signal] != wanted[signal]);
    let text =
        wrapped(&Vec::from_iter(changed.map(|signal| names.set(signal, wanted[signal]))), " ");
    now.copy_from_slice(wanted);
    text
}

/// Writes a valid protocol with all its roles. `program` gives the signals, the chains and the
/// time of each clock's pulse; its calls are not written.
pub fn write(protocol: &Protocol, program: &Program) -> Result<String, String> {
    let places: FxHashMap<&String, usize> =
        program.signals.iter().map(|signal| &signal.name).zip(0..).collect();
    let place = |pin: &String| {
        places.get(pin).copied().ok_or_else(|| format!("`{pin}` is not a pin of the design"))
    };
    let (mut roles, mut pulsed) = (vec![Vec::new(); program.signals.len()], Vec::new());
    for role in &protocol.roles {
        roles[place(&role.pin)?].push(role.role);
    }
    for (pin, action) in protocol.steps().flat_map(|step| &step.actions) {
        let signal = place(pin)?;
        if let Action::Pulse(level) = *action {
            pulsed.push((signal, level));
        }
    }
    let writer = Writer { protocol, program, places, roles };
    let waveforms =
        (0..program.signals.len()).map(|signal| writer.waveforms(signal, &pulsed)).collect();
    let mut declared = Program::default();
    (declared.title, declared.signals, declared.chains) =
        (TITLE.into(), program.signals.clone(), program.chains.clone());
    declared.tables.push(Table {
        name: "_default_WFT_".into(),
        period: protocol.timing.period,
        waveforms,
    });
    let mut names = Names::new(&declared)?;
    let groups = [
        (CLOCKS, writer.with(|role| matches!(role, Role::Clock | Role::Reset(_)))),
        (RESETS, writer.with(|role| matches!(role, Role::Reset(_)))),
        (ENABLES, writer.with(|role| matches!(role, Role::Enable(_)))),
        (FREE, writer.with(|role| role == Role::Free)),
        (UNDRIVEN, writer.with(|role| role == Role::Undriven)),
        (MASKED, writer.with(|role| role == Role::Masked)),
    ];
    for (name, signals) in groups.into_iter().filter(|(_, signals)| !signals.is_empty()) {
        names.add_group(name, signals);
    }
    let mut text = format!("STIL 1.0 {{ Design 2005; }}\n{}", declarations(&declared, &mut names));
    writer.procedures(&names, &mut text);
    Ok(text)
}
