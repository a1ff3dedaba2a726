//! Writes a program as a plain table, one row a cycle and one column a pin, for a board to play.
//!
//! A letter means the same on every pin and in every row, so the player needs no tables.

use super::usage::Usage;
use kensa_model::Logic;
use kensa_model::cells::Direction;
use kensa_model::protocol::Time;
use kensa_program::{Event, Program, Waveform};
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::fmt::Write;

/// The most bytes in the rows of a table.
pub const MAX_BYTES: u64 = 256 << 20;

/// The letters for a waveform whose usual one is taken, or that has none.
const SPARE: &[u8] = b"QRSUWYABCDEFGIJKMOabcdefghijklmnopqrstuvwxyz";

/// A letter of the table.
struct Meaning {
    letter: u8,
    usual: Option<u8>,
    events: Vec<(Time, Event)>,
}

/// The letter that every file has for the first waveform of this shape.
fn usual_letter(events: &[(Time, Event)], direction: Direction) -> Option<u8> {
    use Event::{Drive, Expect, ExpectFloating, Release};
    Some(match Vec::from_iter(events.iter().map(|&(_, event)| event))[..] {
        [Drive(Logic::Zero)] => b'0',
        [Drive(Logic::One)] => b'1',
        [Release] if direction == Direction::Input => b'Z',
        [Release] => b'X',
        [Release, Expect(false)] => b'L',
        [Release, Expect(true)] => b'H',
        [Release, ExpectFloating] => b'T',
        [Drive(Logic::Zero), Drive(Logic::One), Drive(Logic::Zero)] => b'P',
        [Drive(Logic::One), Drive(Logic::Zero), Drive(Logic::One)] => b'V',
        _ => return None,
    })
}

/// The events as a board plays them: 0 for an unknown level, and a release first on a pin that
/// is never driven.
fn played(waveform: &Waveform, driven: bool) -> Vec<(Time, Event)> {
    let kept = waveform.events.iter().filter(|(_, event)| driven || event.compares());
    let known = kept.map(|&(time, event)| match event {
        Event::Drive(Logic::X) => (time, Event::Drive(Logic::Zero)),
        _ => (time, event),
    });
    let mut events =
        Vec::from_iter((!driven).then_some((Time(0), Event::Release)).into_iter().chain(known));
    // Of several drives at one time, the last counts.
    let all = std::mem::take(&mut events);
    for (at, &(time, event)) in all.iter().enumerate() {
        let overridden = all[at + 1..].iter().any(|later| later.0 == time && !later.1.compares());
        events.extend((event.compares() || !overridden).then_some((time, event)));
    }
    events
}

/// The table's letter for these events, which is added to `meanings` if it is new.
fn letter(
    meanings: &mut Vec<Meaning>,
    events: Vec<(Time, Event)>,
    direction: Direction,
) -> Result<u8, String> {
    let usual = usual_letter(&events, direction);
    if let Some(known) =
        meanings.iter().find(|known| known.usual == usual && known.events == events)
    {
        return Ok(known.letter);
    }
    let mut wishes = usual.into_iter().chain(SPARE.iter().copied());
    let letter = wishes.find(|&wish| meanings.iter().all(|known| known.letter != wish));
    let letter =
        letter.ok_or("the program has more waveforms than a table has letters; write STIL")?;
    meanings.push(Meaning { letter, usual, events });
    Ok(letter)
}

fn legend(program: &Program, meanings: &[Meaning], period: Time) -> String {
    let mut steps = BTreeMap::<(Time, bool), BTreeMap<&str, Vec<String>>>::new();
    for Meaning { letter, events, .. } in meanings {
        for &(time, event) in events {
            let deed = match event {
                Event::Drive(Logic::One) => "drive 1",
                Event::Drive(_) => "drive 0",
                Event::Release => "stop driving",
                Event::Expect(false) => "expect 0",
                Event::Expect(true) => "expect 1",
                Event::ExpectFloating => "expect nothing to drive",
            };
            let step = steps.entry((time, !event.compares())).or_default();
            step.entry(deed).or_default().push(char::from(*letter).into());
        }
    }
    let mut text = format!(
        "# Kensa vectors, version: 1\n# {}\n# {} rows, one for each cycle of at most {period}; {} \
         columns, one for each pin.\n# For each row, take these steps in order, on the pins that \
         have the letters named.\n# A pin keeps its drive until a step changes it. Any slower pace \
         will do, but for tests of speed.\n",
        program.title.replace(char::is_control, " "),
        program.cycles(),
        program.signals.len(),
    );
    for (number, ((time, _), deeds)) in (1..).zip(steps) {
        let deeds = deeds.into_iter().map(|(deed, mut letters)| {
            letters.sort();
            format!("{deed} on {}", letters.join(" "))
        });
        _ = writeln!(text, "# step {number} at {time}: {}", Vec::from_iter(deeds).join("; "));
    }
    text
}

/// A name as a field that neither a spreadsheet nor a reader of comments takes for anything else.
fn field(name: &str) -> String {
    let guard = if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match name.contains([',', '"', '#']) {
        true => format!("\"{guard}{}\"", name.replace('"', "\"\"")),
        false => format!("{guard}{name}"),
    }
}

/// Writes a valid program, unless its rows would take more than [`MAX_BYTES`].
pub fn write(program: &Program) -> Result<String, String> {
    let (cycles, pins) = (program.cycles(), program.signals.len());
    if pins == 0 || cycles.saturating_mul(2 * pins as u64) > MAX_BYTES {
        return Err(format!(
            "a table of {cycles} cycles on {pins} pins is outside the limit of one pin to {} MiB; \
             write STIL, or use fewer patterns or more chains",
            MAX_BYTES >> 20
        ));
    }
    let usage = Usage::of(program);
    let (driven, mut meanings, mut period) = (usage.driven(program), Vec::new(), Time(0));
    // By table and signal, the new letter for each old one.
    let mut renamed = Vec::new();
    for (table, applied) in program.tables.iter().zip(&usage.applied) {
        let mut letters = vec![[0; 128]; pins];
        for (at, signal) in program.signals.iter().enumerate() {
            for old in applied[at].iter() {
                let events = played(table.waveform(at, old), driven[at]);
                letters[at][usize::from(old)] = letter(&mut meanings, events, signal.direction)?;
                period = period.max(table.period);
            }
        }
        renamed.push(letters);
    }
    let mut text = legend(program, &meanings, period);
    text += &Vec::from_iter(program.signals.iter().map(|signal| field(&signal.name))).join(",");
    for piece in program.pieces() {
        let Ok(()) = piece.each_cycle(|_, table, letters| {
            for (at, (&old, new)) in letters.iter().zip(&renamed[table]).enumerate() {
                text.push(if at == 0 { '\n' } else { ',' });
                text.push(new[usize::from(old)].into());
            }
            Ok::<(), Infallible>(())
        });
    }
    Ok(text + "\n")
}
