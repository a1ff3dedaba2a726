//! Decodes the data of an assignment: letters, repeats, and hexadecimal and decimal numbers.

use super::signals::Group;
use super::syntax::Statement;
use crate::excerpt;

/// The most letters in one assignment.
const MAX_LETTERS: usize = 1 << 26;

/// How a letter acts on its signal.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Plain,
    /// `\j`: with the letter that the signal already has in this vector.
    Join,
    /// `\m`: through the signal's map.
    Map,
}

pub type Letters = Vec<(u8, Mode)>;

/// How data is written.
#[derive(Clone, Default)]
pub struct Base {
    /// 16 or 10; none for plain letters.
    radix: Option<u32>,
    /// The letter for each number.
    alphabet: Vec<u8>,
    /// Whether spare bits are on the left.
    from_right: bool,
}

impl Base {
    /// From the attributes of a signal or a group.
    pub fn declared(owner: &Statement<'_>) -> Result<Self, String> {
        let from_right = owner.field("Alignment") == Some("LSB");
        let Some(base) = owner.all("Base").next() else {
            return Ok(Base { from_right, ..Base::default() });
        };
        let radix = match base.word(1) {
            "Hex" => 16,
            "Dec" => 10,
            _ => return Err("write `Base Hex` or `Base Dec`, then the letters".into()),
        };
        Ok(Base { radix: Some(radix), alphabet: base.word(2).into(), from_right })
    }

    /// The bits that one letter takes.
    pub fn bits(&self) -> usize {
        self.alphabet.len().max(2).next_power_of_two().ilog2() as usize
    }

    /// The letters of one number. There are `wanted` unless it has far more or fewer digits.
    fn letters(&self, word: &str, wanted: Option<usize>) -> Result<Vec<u8>, String> {
        let wrong = || {
            format!("`{}` is not a number that fits its signals and their `Base`", excerpt(word))
        };
        let size = self.bits();
        let mut bits = Vec::new();
        if self.radix == Some(16) {
            for digit in word.chars() {
                let digit = digit.to_digit(16).ok_or_else(wrong)?;
                bits.extend((0..4).rev().map(|bit| digit >> bit & 1 == 1));
            }
            let wanted = wanted.map(|wanted| wanted.saturating_mul(size));
            let spare =
                wanted.and_then(|wanted| bits.len().checked_sub(wanted)).filter(|&spare| spare < 4);
            let spare = spare.unwrap_or(bits.len() % size);
            bits.drain(if self.from_right { 0..spare } else { bits.len() - spare..bits.len() });
        } else {
            let number: u128 = word.parse().map_err(|_| wrong())?;
            let width = wanted.filter(|&wanted| wanted <= MAX_LETTERS).ok_or_else(wrong)? * size;
            let above = |bit: usize| number.checked_shr(bit as u32).unwrap_or(0);
            if above(width) > 0 {
                return Err(wrong());
            }
            bits.extend((0..width).rev().map(|bit| above(bit) & 1 == 1));
        }
        let number =
            |bits: &[bool]| bits.iter().fold(0, |number, &bit| number << 1 | usize::from(bit));
        bits.chunks(size)
            .map(|bits| self.alphabet.get(number(bits)).copied().ok_or_else(wrong))
            .collect()
    }
}

fn without_comments(mut text: &str) -> String {
    let mut kept = String::new();
    while let Some((before, after)) = text.split_once('/') {
        let close = match after.as_bytes() {
            [b'/', ..] => "\n",
            [b'*', ..] => "*/",
            _ => break,
        };
        kept = kept + before + " ";
        text = after[1..].split_once(close).map_or("", |parts| parts.1);
    }
    kept + text
}

/// The letters of `value`, which is given to `group`. `expected` is how many there should be, if
/// that is known; numbers need it.
pub fn decode(value: &str, group: &Group, expected: Option<usize>) -> Result<Letters, String> {
    let text = without_comments(value).replace('\\', " \\");
    let (mut base, mut mode) = (group.base.clone(), Mode::Plain);
    let (mut letters, mut times, mut length) = (Letters::new(), 1usize, None);
    for word in text.split_whitespace() {
        let escape =
            word.strip_prefix('\\').map(|rest| rest.split_at_checked(1).unwrap_or_default());
        let count = |count: &str| {
            count
                .parse()
                .map_err(|_| "write a repeat as `\\rCOUNT DATA`, and a length as `\\lCOUNT DATA`")
        };
        let data = match escape {
            None => word,
            Some(("r", digits)) => {
                times = count(digits)?;
                continue;
            }
            Some(("l", digits)) => {
                length = Some(count(digits)?);
                continue;
            }
            Some((kind @ ("h" | "d"), alphabet)) => {
                base.radix = Some(if kind == "h" { 16 } else { 10 });
                base.alphabet =
                    if alphabet.is_empty() { group.base.alphabet.clone() } else { alphabet.into() };
                continue;
            }
            Some((kind @ ("w" | "j" | "m"), rest)) => {
                match kind {
                    "w" => base.radix = None,
                    "j" => mode = Mode::Join,
                    _ => mode = Mode::Map,
                }
                rest
            }
            Some(_) => {
                return Err(format!(
                    "`{}` is not an escape that Kensa reads; write the data out",
                    excerpt(word)
                ));
            }
        };
        if data.is_empty() {
            continue;
        }
        let left = expected.map(|expected| expected.saturating_sub(letters.len()) / times.max(1));
        let mut piece = match base.radix {
            Some(_) if !data.starts_with(['#', '%']) => base.letters(data, length.or(left))?,
            _ => data.into(),
        };
        piece.truncate(length.take().unwrap_or(usize::MAX));
        if piece.len().max(1).saturating_mul(times).saturating_add(letters.len()) > MAX_LETTERS {
            return Err(format!("data longer than the limit of {MAX_LETTERS} characters"));
        }
        for _ in 0..std::mem::replace(&mut times, 1) {
            letters.extend(piece.iter().map(|&letter| (letter, mode)));
        }
    }
    match letters
        .iter()
        .find(|(letter, _)| !letter.is_ascii_alphanumeric() && !b"#%".contains(letter))
    {
        Some((letter, _)) => {
            Err(format!("`{}` cannot name a waveform; a `;` may be missing", letter.escape_ascii()))
        }
        None => Ok(letters),
    }
}
