//! Parses STIL into statements: some words, then a semicolon or a block.

use crate::Problem;

/// How deeply blocks may nest.
const MAX_DEPTH: usize = 32;

#[derive(Default)]
pub struct Statement<'a> {
    pub line: usize,
    pub labelled: bool,
    /// Names are without their quotes.
    pub words: Vec<&'a str>,
    /// The text after `=`.
    pub value: Option<&'a str>,
    pub block: Vec<Statement<'a>>,
}

impl<'a> Statement<'a> {
    pub fn word(&self, at: usize) -> &'a str {
        self.words.get(at).copied().unwrap_or_default()
    }
}

struct Scanner<'a> {
    rest: &'a str,
    line: usize,
}

/// The statements of a file.
pub fn parse(text: &str) -> Result<Vec<Statement<'_>>, Problem> {
    let mut scanner = Scanner { rest: text, line: 1 };
    scanner.block(0).map_err(|message| (scanner.line, message))
}

impl<'a> Scanner<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += memchr::memchr_iter(b'\n', taken.as_bytes()).count();
        taken
    }

    /// What stands between an opening mark of `skip` bytes and `close`.
    fn enclosed(&mut self, skip: usize, close: &str) -> Result<&'a str, String> {
        let length = self.rest[skip..]
            .find(close)
            .ok_or_else(|| format!("a `{close}` is missing; the file may be cut off"))?;
        Ok(&self.take(skip + length + close.len())[skip..skip + length])
    }

    /// The text from `=` to the next semicolon or block outside quotes and comments.
    fn value(&mut self) -> Result<&'a str, String> {
        let start = self.rest;
        loop {
            let next = self
                .rest
                .find([';', '{', '/', '"'])
                .ok_or("a `;` is missing; the file may be cut off")?;
            self.take(next);
            match self.rest.as_bytes() {
                [b';' | b'{', ..] => return Ok(&start[1..start.len() - self.rest.len()]),
                [b'/', b'/', ..] => self.enclosed(2, "\n")?,
                [b'/', b'*', ..] => self.enclosed(2, "*/")?,
                [b'"', ..] => self.enclosed(1, "\"")?,
                _ => self.take(1),
            };
        }
    }

    fn block(&mut self, depth: usize) -> Result<Vec<Statement<'a>>, String> {
        if depth > MAX_DEPTH {
            return Err(format!("blocks nest past the limit of {MAX_DEPTH}"));
        }
        let (mut statements, mut next) = (Vec::new(), Statement::default());
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if next.words.is_empty() {
                next.line = self.line;
            }
            match self.rest.as_bytes() {
                [] if depth == 0 && next.words.is_empty() => return Ok(statements),
                [] => return Err("the file ends inside a statement; it may be cut off".into()),
                [b'}', ..] if depth > 0 && next.words.is_empty() => {
                    self.take(1);
                    return Ok(statements);
                }
                [b'}', ..] => return Err("a `}` comes too early; add the `;` or remove it".into()),
                [b'/', b'/', ..] => _ = self.take(self.rest.find('\n').unwrap_or(self.rest.len())),
                [b'/', b'*', ..] => _ = self.enclosed(2, "*/")?,
                [b'{', b'*', ..] => {
                    self.enclosed(2, "*}")?;
                    next.words.pop();
                }
                [b'"', ..] => next.words.push(self.enclosed(1, "\"")?),
                [b'\'', ..] => next.words.push(self.enclosed(1, "'")?),
                [b'=', ..] => next.value = Some(self.value()?),
                [b':', ..] => {
                    self.take(1);
                    next = Statement { labelled: true, ..Statement::default() };
                }
                [b';' | b'{', ..] => {
                    if self.take(1) == "{" {
                        next.block = self.block(depth + 1)?;
                    }
                    statements
                        .extend(Some(std::mem::take(&mut next)).filter(|it| !it.words.is_empty()));
                }
                _ => {
                    let ends = |it: char| it.is_whitespace() || "{};:=\"'".contains(it);
                    next.words.push(self.take(self.rest.find(ends).unwrap_or(self.rest.len())));
                }
            }
        }
    }
}

/// The most waveform characters in one assignment, and the most signals in a file or a group.
pub const MAX_DATA: usize = 1 << 24;

fn without_comments(text: &str) -> String {
    let lines = text.lines().map(|line| line.split("//").next().unwrap_or_default());
    let text = Vec::from_iter(lines).join(" ");
    let mut parts = text.split("/*");
    let first = parts.next().unwrap_or_default().to_string();
    parts
        .fold(first, |kept, part| kept + " " + part.split_once("*/").map_or("", |(_, after)| after))
}

/// The waveform characters of an assignment, with each `\r` repeat written out.
pub fn characters(value: &str) -> Result<Vec<u8>, String> {
    let text = without_comments(value).replace('\\', " \\");
    let (mut data, mut times) = (Vec::new(), 1usize);
    for word in text.split_whitespace() {
        if let Some(count) = word.strip_prefix("\\r") {
            times = count.parse().map_err(|_| "write a repeat as `\\rCOUNT DATA`")?;
        } else if word.starts_with('\\') {
            return Err("of the escapes in data, Kensa reads only `\\r`; write the data out".into());
        } else if word.len().saturating_mul(times).saturating_add(data.len()) > MAX_DATA {
            return Err(format!("data longer than the limit of {MAX_DATA} characters"));
        } else {
            data.extend(word.as_bytes().repeat(std::mem::replace(&mut times, 1)));
        }
    }
    Ok(data)
}

/// The names that `name` stands for, given any `[3..0]` in it or in `suffix`.
pub fn bits(name: &str, suffix: &str) -> Result<Vec<String>, String> {
    let whole = if suffix.starts_with('[') { format!("{name}{suffix}") } else { name.into() };
    let range =
        whole.strip_suffix(']').and_then(|it| it.rsplit_once('[')).and_then(|(bus, range)| {
            let (first, last) = range.split_once("..")?;
            Some((bus, first.trim().parse::<u16>().ok()?, last.trim().parse::<u16>().ok()?))
        });
    let Some((bus, first, last)) = range else { return Ok(vec![whole]) };
    kensa_model::Netlist::check_name(bus)?;
    let index = |at| if first < last { first + at } else { first - at };
    Ok((0..=first.abs_diff(last)).map(|at| format!("{bus}[{}]", index(at))).collect())
}

/// The terms of a signal expression, each with whether it is added or taken away.
pub fn terms(expression: &str) -> Result<Vec<(bool, String)>, String> {
    let (mut rest, mut terms, mut added) = (expression, Vec::new(), true);
    let ends = |letter: char| letter.is_whitespace() || "+-'\"".contains(letter);
    loop {
        rest = rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\'');
        let quoted = rest.strip_prefix('"').and_then(|inner| inner.split_once('"'));
        let (name, after) = match (rest.as_bytes(), quoted) {
            ([], _) => return Ok(terms),
            ([sign @ (b'+' | b'-'), ..], _) => {
                (added, rest) = (*sign == b'+', &rest[1..]);
                continue;
            }
            ([b'/', next @ (b'/' | b'*'), ..], _) => {
                rest =
                    rest.split_once(if *next == b'/' { "\n" } else { "*/" }).map_or("", |it| it.1);
                continue;
            }
            (_, Some(quoted)) => quoted,
            ([b'"', ..], None) => return Err("close the name with `\"`".into()),
            _ => rest.split_at(rest.find(ends).unwrap_or(rest.len())),
        };
        let suffix;
        (suffix, rest) = after.split_at(after.find(ends).unwrap_or(after.len()));
        terms.extend(bits(name, suffix)?.into_iter().map(|name| (added, name)));
        if terms.len() > 1 << 20 {
            return Err("a group has more than the limit of 1048576 signals".into());
        }
    }
}
