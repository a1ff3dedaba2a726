//! Reads waveform tables: what each letter means on each signal.

use super::Context;
use super::syntax::{Place, Problem, Statement};
use super::time::Times;
use crate::excerpt;
use kensa_model::Logic;
use kensa_model::cells::Direction;
use kensa_model::protocol::{Time, Timing};
use kensa_program::{Event, Signal, Table, Waveform};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most events in one waveform.
const MAX_EVENTS: usize = 256;

/// The events of a letter as they are written, each with its time.
type Written<'a> = Vec<(Time, &'a str)>;

type Letters<'a> = BTreeMap<u8, Written<'a>>;

#[derive(Clone)]
struct Draft<'a> {
    period: Option<Time>,
    signals: Vec<Letters<'a>>,
}

/// The tables that patterns may use.
#[derive(Default)]
pub struct Tables {
    pub list: Vec<Table>,
    /// By table, signal and letter: why a program cannot hold a waveform of the file.
    pub refused: FxHashMap<(usize, usize, u8), String>,
    /// Whether a compare that a program cannot hold is left out.
    pub masked: bool,
}

struct Reader<'r, 'a> {
    context: &'r Context<'a>,
    times: Times<'a>,
    /// Each under its path, with dots between domain, table and label.
    drafts: Vec<(String, Draft<'a>)>,
    labelled: Vec<(String, Letters<'a>)>,
}

/// The last of `known` whose path ends with `name`.
fn inherited<'k, T>(known: &'k [(String, T)], name: &str) -> Option<&'k T> {
    let end = format!(".{name}");
    known.iter().rev().find(|(path, _)| path.ends_with(&end)).map(|(_, found)| found)
}

fn unknown(statement: &Statement<'_>) -> Problem {
    statement.problem(format!("`{}` is not defined before this line", excerpt(statement.operand())))
}

impl<'a> Reader<'_, 'a> {
    fn table(
        &mut self,
        table: &Statement<'a>,
        path: &str,
        domains: &[&str],
    ) -> Result<Draft<'a>, Problem> {
        let Context { signals, fuel, .. } = self.context;
        let burn = |amount: usize| fuel.burn(amount).map_err(|message| table.problem(message));
        burn(signals.list.len() * 512 + self.drafts.len())?;
        let mut draft = Draft { period: None, signals: vec![Letters::new(); signals.list.len()] };
        for statement in &table.block {
            let placed = |message| statement.problem(message);
            match statement.word(0) {
                "Period" => {
                    let period = self.times.evaluate(statement.word(1)).map_err(placed)?;
                    statement.label.inspect(|label| self.times.label(label, period));
                    draft.period = Some(period);
                }
                "InheritWaveformTable" => {
                    let parent = inherited(&self.drafts, &statement.words[1..].concat());
                    let parent = parent.ok_or_else(|| unknown(statement))?.clone();
                    burn(parent.signals.iter().map(size).sum())?;
                    draft.period = draft.period.or(parent.period);
                    for (own, mut letters) in draft.signals.iter_mut().zip(parent.signals) {
                        letters.append(own);
                        *own = letters;
                    }
                }
                "Waveforms" => {
                    for entry in &statement.block {
                        let group = signals
                            .resolve(entry.head, domains, fuel)
                            .map_err(|message| entry.problem(message))?;
                        let letters = self.letters(entry)?;
                        burn(group.members.len() * size(&letters) + self.labelled.len())?;
                        group
                            .members
                            .iter()
                            .flatten()
                            .for_each(|&at| draft.signals[at].extend(letters.clone()));
                        self.labelled
                            .extend(entry.label.map(|label| (format!("{path}.{label}"), letters)));
                    }
                }
                "SubWaveforms" => {
                    return Err(placed(
                        "Kensa does not read `SubWaveforms`; write their events out".into(),
                    ));
                }
                _ => {}
            }
        }
        Ok(draft)
    }

    /// The waveforms of one signal or group.
    fn letters(&mut self, entry: &Statement<'a>) -> Result<Letters<'a>, Problem> {
        let mut letters = Letters::new();
        for definition in &entry.block {
            if definition.word(0) == "InheritWaveform" {
                let parent = inherited(&self.labelled, &definition.words[1..].concat());
                letters.extend(parent.ok_or_else(|| unknown(definition))?.clone());
                continue;
            }
            let names = definition.words.concat();
            if !names.bytes().all(|letter| letter.is_ascii_alphanumeric()) || names.len() > 62 {
                return Err(definition
                    .problem("name waveforms by letters and digits, as in `01 { '0ns' D/U; }`"));
            }
            for (at, letter) in names.bytes().enumerate() {
                letters.insert(letter, self.events(definition, letter, [at, names.len()])?);
            }
        }
        Ok(letters)
    }

    /// The events of the letter that is number `at` of the `count` in a definition.
    fn events(
        &mut self,
        definition: &Statement<'a>,
        letter: u8,
        [at, count]: [usize; 2],
    ) -> Result<Written<'a>, Problem> {
        let mut events = Written::new();
        self.times.earlier.clear();
        for event in &definition.block {
            if event.word(0) == "InheritWaveform" {
                let path = event.words[1..].concat();
                let (label, names) = path.rsplit_once('.').unwrap_or_default();
                let own = inherited(&self.labelled, &path).and_then(|letters| letters.get(&letter));
                let named = || inherited(&self.labelled, label)?.get(names.as_bytes().get(at)?);
                events.extend(own.or_else(named).ok_or_else(|| unknown(event))?);
            } else {
                let time =
                    self.times.evaluate(event.word(0)).map_err(|message| event.problem(message))?;
                self.times.earlier.push(time);
                event.label.inspect(|label| self.times.label(label, time));
                let codes = event.words[1..].iter().flat_map(|word| word.split('/'));
                match Vec::from_iter(codes.filter(|code| !code.is_empty()))[..] {
                    [] => {}
                    [code] => events.push((time, code)),
                    ref codes if codes.len() == count => events.push((time, codes[at])),
                    _ => {
                        return Err(event.problem(format!(
                            "give one event, or one for each of the {count} letters"
                        )));
                    }
                }
            }
            if events.len() > MAX_EVENTS {
                return Err(event
                    .problem(format!("more than the limit of {MAX_EVENTS} events in a waveform")));
            }
        }
        events.sort_by_key(|&(time, _)| time);
        Ok(events)
    }
}

/// About the bytes that a copy takes.
fn size(letters: &Letters<'_>) -> usize {
    letters.values().map(|events| 32 + 8 * events.len()).sum()
}

/// What the events do, and whether a compare is left out.
fn meaning(
    written: &Written<'_>,
    period: Time,
    direction: Direction,
) -> Result<(Vec<(Time, Event)>, bool), String> {
    let (mut events, mut window, mut masked) = (Vec::new(), None, false);
    for &(time, code) in written {
        let level = |level: bool| match direction {
            Direction::Input => Event::Drive(level.into()),
            _ => Event::Expect(level),
        };
        let event = match code {
            "D" | "ForceDown" => Some(Event::Drive(Logic::Zero)),
            "U" | "ForceUp" => Some(Event::Drive(Logic::One)),
            "N" | "ForceUnknown" => Some(Event::Drive(Logic::X)),
            "Z" | "ForceOff" | "F" | "LogicZ" => Some(Event::Release),
            "L" | "CompareLow" | "l" | "CompareLowWindow" => Some(Event::Expect(false)),
            "H" | "CompareHigh" | "h" | "CompareHighWindow" => Some(Event::Expect(true)),
            "T" | "CompareOff" | "t" | "CompareOffWindow" => Some(Event::ExpectFloating),
            "A" | "LogicLow" => Some(level(false)),
            "B" | "LogicHigh" => Some(level(true)),
            "?" | "Unknown" => (direction == Direction::Input).then_some(Event::Drive(Logic::X)),
            // A window is compared when it opens and when it closes.
            "X" | "x" | "CompareUnknown" => window.take(),
            "V" | "CompareValid" | "v" | "CompareValidWindow" => {
                masked = true;
                None
            }
            "P" | "ForcePrior" if direction == Direction::Input => None,
            "R" | "ExpectLow" | "G" | "ExpectHigh" | "Q" | "ExpectOff" | "M" | "Marker" => None,
            _ => {
                return Err(format!(
                    "has the event `{}`, which Kensa does not read",
                    excerpt(code)
                ));
            }
        };
        if matches!(code, "l" | "h" | "t") || code.ends_with("Window") {
            window = event;
        }
        match event {
            Some(event) if time < period => events.push((time, event)),
            Some(_) if !matches!(code, "X" | "x" | "CompareUnknown") => {
                return Err(format!("has an event at {time}, outside its period of {period}"));
            }
            _ => {}
        }
    }
    Ok((events, masked))
}

/// The table that a file without one is taken to mean.
fn customary(signals: &[Signal]) -> Draft<'static> {
    let Timing { period, strobe, rise, fall } = Timing::default();
    let drives =
        [(b'0', "D"), (b'D', "D"), (b'1', "U"), (b'U', "U"), (b'N', "N"), (b'Z', "Z"), (b'X', "Z")];
    let mut letters =
        Letters::from_iter(drives.map(|(letter, code)| (letter, vec![(Time(0), code)])));
    letters.insert(b'P', vec![(Time(0), "D"), (rise, "U"), (fall, "D")]);
    let compares = [(b'L', "L"), (b'H', "H"), (b'T', "T")];
    letters.extend(compares.map(|(letter, code)| (letter, vec![(Time(0), "Z"), (strobe, code)])));
    Draft { period: Some(period), signals: vec![letters; signals.len()] }
}

impl Tables {
    /// Those of the unnamed `Timing` block, and of the one that `exec` names.
    pub fn new<'a>(
        file: &Statement<'a>,
        exec: &Statement<'a>,
        context: &Context<'a>,
    ) -> Result<Self, Problem> {
        let (times, signals) = (Times::new(file, exec), &context.signals.list);
        let mut reader = Reader { context, times, drafts: Vec::new(), labelled: Vec::new() };
        let (mut tables, blocks) = (Tables::default(), Vec::from_iter(file.all("Timing")));
        let only = blocks.first().filter(|_| blocks.len() == 1).map(|block| block.word(1));
        let chosen = exec.field("Timing").or(only).unwrap_or_default();
        for block in &blocks {
            let (domain, used) = (block.word(1), ["", chosen].contains(&block.word(1)));
            let domains = Vec::from_iter(block.all("SignalGroups").map(|groups| groups.word(1)));
            for table in block.all("WaveformTable") {
                let path = format!(".{domain}.{}", table.word(1));
                let draft = match reader.table(table, &path, &domains) {
                    // It may need the variables of a category that is not in use.
                    Err(_) if !used => continue,
                    draft => draft?,
                };
                if used {
                    tables
                        .add(table.word(1), &draft, signals)
                        .map_err(|message| table.problem(message))?;
                }
                reader.drafts.push((path, draft));
            }
        }
        if blocks.is_empty() {
            context.warn(
                Place::default(),
                "there is no `Timing` block; the letters 0 1 N Z P L H T X are taken as usual",
            );
            tables
                .add("_default_WFT_", &customary(signals), signals)
                .map_err(|message| file.problem(message))?;
        }
        Ok(tables)
    }

    fn add(&mut self, name: &str, draft: &Draft<'_>, signals: &[Signal]) -> Result<(), String> {
        let period = draft
            .period
            .filter(|period| period.0 > 0)
            .ok_or("give the table a `Period` above 0")?;
        let mut waveforms = vec![Vec::new(); signals.len()];
        for (at, letters) in draft.signals.iter().enumerate() {
            for (&letter, written) in letters {
                match meaning(written, period, signals[at].direction) {
                    Ok((events, masked)) => {
                        self.masked |= masked;
                        waveforms[at].push(Waveform { letter, events });
                    }
                    Err(reason) => _ = self.refused.insert((self.list.len(), at, letter), reason),
                }
            }
        }
        self.list.push(Table { name: name.into(), period, waveforms });
        Ok(())
    }
}
