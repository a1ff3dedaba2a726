//! Test sequences as text: a line a clock cycle, and `reset` where the circuit is reset again.

use super::rows::{self, Packer};
use crate::{Diagnostic, Source, excerpt};
use kensa_model::Sequence;

/// The key of the comment that says how many cycles there are.
const COUNT: &str = "cycles";

/// Whether text that starts with `head` looks like a sequence.
pub fn recognise(head: &str) -> bool {
    head.trim_start().starts_with("# Kensa sequence")
}

/// Reads a sequence. Columns that the file does not name are called `in0`, `out0` and so on.
pub fn read(source: &Source) -> Result<Sequence, Diagnostic> {
    read_with_warnings(source, &mut Vec::new())
}

/// As [`read`], with a warning if the file has no cycle, or more or fewer than it says.
pub fn read_with_warnings(
    source: &Source,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Sequence, Diagnostic> {
    let (text, mut count) = (rows::text(source)?, rows::Count::new(COUNT));
    let (mut reader, mut repeats) = (Reader::default(), rows::Repeats::default());
    for (number, line) in (1..).zip(text.lines()) {
        let (line, placed) = (line.trim(), |message| source.error_at(number, message));
        if line.starts_with('#') {
            repeats.comment(line, reader.stimuli.is_some()).map_err(placed)?;
            count.comment(number, line);
        }
        reader.line(line).map_err(placed)?;
    }
    let Reader { mut sequence, stimuli, responses } = reader;
    sequence.stimuli = stimuli.unwrap_or_else(|| Packer::new(sequence.inputs.len())).finish();
    sequence.responses = responses.map(Packer::finish);
    sequence.resets.retain(|&cycle| cycle < sequence.stimuli.len());
    sequence.resets.dedup();
    sequence.validate().map_err(|message| source.error(message))?;
    if sequence.stimuli.is_empty() {
        warnings.push(source.error("there is no cycle in the file; it may be cut off"));
    }
    warnings.extend(count.check(source, sequence.stimuli.len()));
    Ok(sequence)
}

/// Adds columns for the clocks and resets of `netlist` that the sequence does not name.
pub fn add_omitted_pins(sequence: &mut Sequence, netlist: &kensa_model::Netlist) {
    let pins = rows::omitted_pins(netlist, &sequence.inputs, 1);
    sequence.stimuli = rows::widened(std::mem::take(&mut sequence.stimuli), &pins);
    sequence.inputs.extend(pins.into_iter().map(|pin| pin.0));
}

#[derive(Default)]
struct Reader {
    sequence: Sequence,
    stimuli: Option<Packer>,
    responses: Option<Packer>,
}

fn packer(names: &mut Vec<String>, prefix: &str, first: &str) -> Packer {
    if names.is_empty() {
        names.extend((0..first.len()).map(|column| format!("{prefix}{column}")));
    }
    Packer::new(names.len())
}

impl Reader {
    fn line(&mut self, line: &str) -> Result<(), String> {
        if line.starts_with('#') {
            return if self.stimuli.is_none() { self.comment(line) } else { Ok(()) };
        }
        let sequence = &mut self.sequence;
        let (mut stimulus, mut response) = rows::words(line)?;
        if stimulus.eq_ignore_ascii_case("reset") {
            match &self.stimuli {
                Some(stimuli) => sequence.resets.push(stimuli.len()),
                None => sequence.unknown_start = false,
            }
        } else if !stimulus.is_empty() {
            if response.is_empty() && sequence.inputs.is_empty() && !sequence.outputs.is_empty() {
                // A machine without inputs has only responses.
                (stimulus, response) = ("", stimulus);
            }
            if self.stimuli.is_none() && !response.is_empty() {
                self.responses = Some(packer(&mut sequence.outputs, "out", response));
            }
            let first = || packer(&mut sequence.inputs, "in", stimulus);
            self.stimuli.get_or_insert_with(first).push(stimulus, "stimulus")?;
            match &mut self.responses {
                Some(responses) => responses.push(response, "response")?,
                None if response.is_empty() => {}
                None => return Err("give a response in every cycle, or in none".into()),
            }
        }
        Ok(())
    }

    fn comment(&mut self, line: &str) -> Result<(), String> {
        let Some((key, value)) = rows::header(line)? else { return Ok(()) };
        let names = value.split_whitespace().map(String::from);
        match (key.as_str(), value.to_lowercase().as_str()) {
            ("stimulus", _) => self.sequence.inputs.extend(names),
            ("response", _) => self.sequence.outputs.extend(names),
            ("start", start @ ("reset" | "unknown")) => {
                self.sequence.unknown_start = start != "reset"
            }
            ("start", _) => {
                return Err(format!("start `{}`; use reset or unknown", excerpt(value)));
            }
            _ => {}
        }
        Ok(())
    }
}

/// Writes a sequence.
pub fn write(sequence: &Sequence) -> Vec<u8> {
    let mut text = format!("# Kensa sequence, version: {}\n", rows::VERSION).into_bytes();
    rows::write_names(&mut text, COUNT, [sequence.stimuli.len().to_string()]);
    rows::write_names(
        &mut text,
        "start",
        [if sequence.unknown_start { "unknown" } else { "reset" }],
    );
    rows::write_names(&mut text, "stimulus", &sequence.inputs);
    rows::write_names(&mut text, "response", &sequence.outputs);
    for cycle in 0..sequence.stimuli.len() {
        if sequence.resets.binary_search(&cycle).is_ok() {
            text.extend(b"reset\n");
        }
        rows::write_row(&mut text, cycle, &sequence.stimuli, sequence.responses.as_ref());
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: impl Into<Vec<u8>>) -> Sequence {
        read(&Source::new("t.seq", text).unwrap()).unwrap()
    }

    #[test]
    fn resets_names_and_the_start_survive_a_round_trip() {
        let sequence = parse("# start: unknown\n01 X\n11 0\nRESET\nreset\n10 1\nreset\n");
        assert_eq!((&sequence.resets[..], sequence.unknown_start), (&[2][..], true));
        assert_eq!(sequence.inputs, ["in0", "in1"]);
        assert_eq!(parse(write(&sequence)), sequence);
    }

    #[test]
    fn a_machine_may_have_no_input() {
        let sequence = parse("# stimulus:\n# response: a b\n 01\n 10\n");
        assert_eq!((sequence.stimuli.width(), sequence.stimuli.len()), (0, 2));
        assert_eq!(parse(write(&sequence)), sequence);
    }
}
