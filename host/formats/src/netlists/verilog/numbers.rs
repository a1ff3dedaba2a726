//! The bits that a literal stands for.

use super::ast::{Expr, MAX_WIDTH};
use crate::excerpt;

/// The least width of a number without a size.
pub const INTEGER_WIDTH: usize = 32;
/// The most digits of a decimal number, whose conversion takes quadratic time.
const MAX_DECIMAL_DIGITS: usize = 20_000;

/// The lowest `width` bits of `value`.
pub fn spell(value: i128, width: usize) -> impl Iterator<Item = u8> {
    (0..width).map(move |at| b'0' + (value >> at.min(127) & 1) as u8)
}

/// Digits without a base: a signed number.
pub fn decimal<'a>(text: &str) -> Result<Expr<'a>, String> {
    if let Ok(value) = text.parse().or_else(|_| text.replace('_', "").parse()) {
        return Ok(Expr::Integer(value));
    }
    let mut bits = digits(b'd', &text.replace('_', "")).ok_or_else(|| no_number(text))?;
    bits.push(b'0');
    Ok(Expr::Signed(Box::new(Expr::Constant(bits))))
}

fn no_number(text: &str) -> String {
    format!("`{}` is not a number, or is too long", excerpt(text))
}

/// A number such as `'sh1F`, with any size that stands before it.
pub fn based<'a>(size: Option<&str>, text: &str) -> Result<Expr<'a>, String> {
    let clean = text[1..].to_lowercase().replace(['_', ' ', '\t'], "");
    let plain = clean.strip_prefix('s').unwrap_or(&clean);
    let mut bits = match (size, plain.as_bytes()) {
        (None, &[bit @ (b'0' | b'1' | b'x' | b'z')]) => return Ok(Expr::Fill(vec![bit])),
        (_, &[base @ (b'b' | b'o' | b'd' | b'h'), ..]) => digits(base, &plain[1..]),
        _ => None,
    }
    .ok_or_else(|| no_number(text))?;
    // Without a size it has at least 32 bits, and as many more as its digits need.
    let width =
        size.map_or(Some(bits.len().max(INTEGER_WIDTH)), |size| size.replace('_', "").parse().ok());
    let width = width.filter(|width| (1..=MAX_WIDTH).contains(width));
    let fill = bits.last().copied().filter(|&bit| bit != b'1').unwrap_or(b'0');
    bits.resize(width.ok_or_else(|| format!("a constant has 1 to {MAX_WIDTH} bits"))?, fill);
    Ok(match size {
        None if fill != b'0' => Expr::Fill(bits),
        _ if plain.len() < clean.len() => Expr::Signed(Box::new(Expr::Constant(bits))),
        _ => Expr::Constant(bits),
    })
}

/// A string in quotation marks, without escapes.
pub fn string(text: &str) -> Option<Vec<u8>> {
    let text = text.strip_prefix('"')?.strip_suffix('"').filter(|text| !text.contains('\\'))?;
    let text = if text.is_empty() { "\0" } else { text };
    Some(text.bytes().rev().flat_map(|byte| spell(byte.into(), 8)).collect())
}

fn digits(base: u8, text: &str) -> Option<Vec<u8>> {
    let width = match base {
        b'b' => 1,
        b'o' => 3,
        b'h' => 4,
        _ if matches!(text, "x" | "z" | "?") => 1,
        _ => return decimal_digits(text),
    };
    let mut bits = Vec::new();
    for letter in text.chars().rev() {
        match letter {
            'x' => bits.extend((0..width).map(|_| b'x')),
            'z' | '?' => bits.extend((0..width).map(|_| b'z')),
            _ => bits.extend(spell(letter.to_digit(1 << width)?.into(), width)),
        }
    }
    (!bits.is_empty()).then_some(bits)
}

fn decimal_digits(text: &str) -> Option<Vec<u8>> {
    (1..=MAX_DECIMAL_DIGITS).contains(&text.len()).then_some(())?;
    let mut words = vec![0u32];
    for letter in text.chars() {
        let mut carry = u64::from(letter.to_digit(10)?);
        for word in &mut words {
            carry += u64::from(*word) * 10;
            (*word, carry) = (carry as u32, carry >> 32);
        }
        words.extend((carry > 0).then_some(carry as u32));
    }
    let mut bits: Vec<u8> = words.iter().flat_map(|&word| spell(word.into(), 32)).collect();
    bits.truncate(bits.iter().rposition(|&bit| bit == b'1').unwrap_or(0) + 1);
    Some(bits)
}
