//! Lines of `0`, `1` and `X`: what `.pat` and `.seq` files share.

use crate::{Diagnostic, Source, excerpt};
use kensa_model::{Logic, Netlist, Vectors};

/// The version of both formats.
pub const VERSION: u32 = 1;

/// A file's text. A set without rows still has its header, so a blank file is a mistake.
pub fn text(source: &Source) -> Result<std::borrow::Cow<'_, str>, Diagnostic> {
    let text = Some(source.text()).filter(|text| !text.trim_start().is_empty());
    text.ok_or_else(|| source.error("the file is empty; write it again"))
}

/// The columns of clocks and resets that a file leaves out, with the values that they take in
/// test; for each of so many cycles. A netlist of plain gates gains such pins when it
/// is written as Verilog. Columns that are not named as in the netlist go by position, which
/// further ones would upset, so then there are none.
pub fn omitted_pins<S: AsRef<str>>(
    netlist: &Netlist,
    given: &[S],
    cycles: usize,
) -> Vec<(String, bool)> {
    let given = rustc_hash::FxHashSet::from_iter(given.iter().map(AsRef::as_ref));
    let test = &netlist.annotations.test;
    let clocks = test.clocks.iter().map(|&net| (net, true));
    let resets = test.resets.iter().map(|&(net, active)| (net, !active));
    let by_name = netlist.controlled().any(|net| given.contains(&*netlist[net].name));
    let omitted =
        clocks.chain(resets).filter(|&(net, _)| by_name && !given.contains(&*netlist[net].name));
    (1..=cycles)
        .map(|cycle| if cycle == 1 { String::new() } else { format!("@{cycle}") })
        .flat_map(|cycle| {
            omitted
                .clone()
                .map(move |(net, value)| (format!("{}{cycle}", netlist[net].name), value))
        })
        .collect()
}

/// The lines of a header, to compare with any that come again, as they do in files joined by `cat`.
#[derive(Default)]
pub struct Repeats<'a> {
    /// By key, the values of the header, and how many of them have come again.
    known: rustc_hash::FxHashMap<String, (Vec<&'a str>, usize)>,
}

impl<'a> Repeats<'a> {
    /// Notes a comment before the first row, and refuses one after it that says otherwise.
    pub fn comment(&mut self, line: &'a str, after_rows: bool) -> Result<(), String> {
        let meant = |(key, _): &(String, &str)| {
            matches!(&key[..], "stimulus" | "response" | "launch" | "start")
        };
        let Some((key, value)) = header(line)?.filter(meant) else { return Ok(()) };
        let (values, again) = self.known.entry(key.clone()).or_default();
        if !after_rows {
            values.push(value);
        } else if values.get(*again % values.len().max(1)) == Some(&value) {
            *again += 1;
        } else {
            return Err(format!(
                "this `{key}:` differs from the header before the first row; move it there, or split the file"
            ));
        }
        Ok(())
    }
}

/// How many rows a file says that it has. Files joined by `cat` have a count each.
pub struct Count {
    key: &'static str,
    /// The line of the first count, and the sum of all.
    stated: Option<(usize, usize)>,
}

impl Count {
    /// The count in lines such as `# key: 12`.
    pub fn new(key: &'static str) -> Self {
        Count { key, stated: None }
    }

    /// Notes the comment on the line with this number.
    pub fn comment(&mut self, number: usize, line: &str) {
        let entry = header(line).ok().flatten().filter(|(key, _)| key == self.key);
        if let Some(count) = entry.and_then(|(_, value)| value.parse().ok()) {
            let (_, sum) = self.stated.get_or_insert((number, 0));
            *sum = sum.saturating_add(count);
        }
    }

    /// A warning, if the file states another number of rows than were `found`.
    pub fn check(&self, source: &Source, found: usize) -> Option<Diagnostic> {
        let (line, stated) = self.stated.filter(|&(_, stated)| stated != found)?;
        let cut = if found < stated { "if it is cut off, write it again; " } else { "" };
        let message = format!(
            "this says {stated} {}, but the file has {found}; {cut}if it was edited, correct or remove this line",
            self.key
        );
        Some(source.error_at(line, message))
    }
}

/// `vectors` with a further, constant column for each of `pins`.
pub fn widened(vectors: Vectors, pins: &[(String, bool)]) -> Vectors {
    if pins.is_empty() {
        return vectors;
    }
    let row = |row| vectors.row(row).chain(pins.iter().map(|pin| pin.1.into()));
    Vectors::from_rows(vectors.width() + pins.len(), (0..vectors.len()).map(row))
}

/// Packs words of text into [`Vectors`]. Eight rows gather in a byte for each column, a loop
/// that the compiler vectorises, so that no bit is ever handled alone.
pub struct Packer {
    width: usize,
    len: usize,
    ones: Plane,
    unknown: Plane,
}

#[derive(Default)]
struct Plane {
    words: Vec<u64>,
    /// Eight runs of `width` bytes: the rows of the open group. Empty until first needed.
    bytes: Vec<u8>,
}

impl Plane {
    fn gather(&mut self, row: usize, word: &[u8], is_set: impl Fn(u8) -> bool) {
        self.bytes.resize(8 * word.len(), 0);
        let bit = 1u8 << (row % 8);
        for (byte, &letter) in self.bytes[row % 64 / 8 * word.len()..].iter_mut().zip(word) {
            *byte |= if is_set(letter) { bit } else { 0 };
        }
    }

    fn close_group(&mut self, group: usize, width: usize) {
        if !self.bytes.is_empty() {
            self.words.resize(group * width, 0);
            let runs: [&[u8]; 8] = std::array::from_fn(|run| &self.bytes[run * width..][..width]);
            self.words.extend((0..width).map(|at| u64::from_le_bytes(runs.map(|run| run[at]))));
            self.bytes.fill(0);
        }
    }
}

impl Packer {
    pub fn new(width: usize) -> Self {
        Packer { width, len: 0, ones: Plane::default(), unknown: Plane::default() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Appends a word, or says what is wrong with it; `what` names the word in that message.
    pub fn push(&mut self, word: &str, what: &str) -> Result<(), String> {
        let binary = word.bytes().fold(0, |seen, letter| seen | (letter ^ b'0')) <= 1;
        if !binary && let Some(bad) = word.chars().find(|&c| Logic::from_char(c).is_none()) {
            return Err(format!("`{bad}` in the {what} `{}`; use 0, 1 and X", excerpt(word)));
        }
        if word.len() != self.width {
            return Err(format!(
                "the {what} has {} values where {} are needed",
                word.len(),
                self.width
            ));
        }
        self.ones.gather(self.len, word.as_bytes(), |letter| letter == b'1');
        if !binary {
            self.unknown.gather(self.len, word.as_bytes(), |letter| letter & !1 != b'0');
        }
        self.len += 1;
        if self.len.is_multiple_of(64) {
            self.close_group();
        }
        Ok(())
    }

    fn close_group(&mut self) {
        let group = (self.len - 1) / 64;
        self.ones.close_group(group, self.width);
        self.unknown.close_group(group, self.width);
    }

    pub fn finish(mut self) -> Vectors {
        if !self.len.is_multiple_of(64) {
            self.close_group();
        }
        Vectors::from_words(self.width, self.len, self.ones.words, self.unknown.words)
            .expect("every group is closed")
    }
}

/// The first word of trimmed text, and the trimmed rest.
pub fn first_word(text: &str) -> (&str, &str) {
    let mut word = memchr::memchr2(b' ', b'\t', text.as_bytes()).map_or(text, |end| &text[..end]);
    if !word.is_ascii() {
        word = word.split(char::is_whitespace).next().unwrap_or(word);
    }
    (word, text[word.len()..].trim_start())
}

/// A line's stimulus and response, either of which may be empty.
pub fn words(line: &str) -> Result<(&str, &str), String> {
    let line =
        memchr::memchr(b'#', line.as_bytes()).map_or(line, |comment| line[..comment].trim_end());
    let (stimulus, rest) = first_word(line);
    match first_word(rest) {
        (response, "") => Ok((stimulus, response)),
        _ => Err("more than two words; write the stimulus, a space, and the response".into()),
    }
}

/// The lower-case key and the value of a `# key: value` line. Refuses a newer version.
pub fn header(line: &str) -> Result<Option<(String, &str)>, String> {
    let Some((key, value)) = line.trim_start_matches('#').split_once(':') else { return Ok(None) };
    let (key, value) = (key.trim().to_lowercase(), value.trim());
    if key.starts_with("kensa") && key.ends_with("version") && value.parse() != Ok(VERSION) {
        let found = excerpt(value);
        return Err(format!("format version {found}, but this Kensa reads {VERSION}; upgrade it"));
    }
    Ok(Some((key, value)))
}

/// Appends `# key: name name ...`.
pub fn write_names<S: AsRef<str>>(
    text: &mut Vec<u8>,
    key: &str,
    names: impl IntoIterator<Item = S>,
) {
    text.extend(format!("# {key}:").bytes());
    for name in names {
        text.push(b' ');
        text.extend(name.as_ref().bytes());
    }
    text.push(b'\n');
}

/// Appends one row's stimulus and response.
pub fn write_row(text: &mut Vec<u8>, row: usize, stimuli: &Vectors, responses: Option<&Vectors>) {
    spell(text, stimuli, row);
    if let Some(responses) = responses {
        text.push(b' ');
        spell(text, responses, row);
    }
    text.push(b'\n');
}

fn spell(text: &mut Vec<u8>, vectors: &Vectors, row: usize) {
    if vectors.unknown().is_empty() {
        let group = &vectors.ones()[row / 64 * vectors.width()..][..vectors.width()];
        text.extend(group.iter().map(|word| b'0' + (word >> (row % 64) & 1) as u8));
    } else {
        text.extend(vectors.row(row).map(|value| value.to_char() as u8));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kensa_model::Rng;

    #[test]
    fn packing_agrees_with_pushing_value_by_value() {
        let mut rng = Rng::new(3);
        for (width, len, first_unknown) in [(1, 1, 9), (37, 64, 0), (5, 200, 130), (70, 129, 999)] {
            let mut packer = Packer::new(width);
            let mut expected = Vectors::new(width);
            for row in 0..len {
                let letters = if row == first_unknown { "x-X" } else { "01" }.as_bytes();
                let word: String =
                    (0..width).map(|_| letters[rng.below(letters.len())] as char).collect();
                packer.push(&word, "word").unwrap();
                expected.push(word.chars().filter_map(Logic::from_char));
            }
            assert_eq!(packer.finish(), expected);
        }
    }
}
