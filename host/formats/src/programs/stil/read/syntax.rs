//! Parses STIL into statements: some words, then a semicolon or a block.

use super::Include;
use crate::{Diagnostic, Source};
use std::cell::{Cell, OnceCell};

/// How deeply blocks and included files may nest.
const MAX_DEPTH: usize = 32;

/// The most files that are included.
const MAX_FILES: usize = 4096;

/// A line of one of the [`Files`].
#[derive(Clone, Copy, Default)]
pub struct Place {
    file: u32,
    line: u32,
}

pub type Problem = (Place, String);

#[derive(Default)]
pub struct Statement<'a> {
    pub place: Place,
    pub label: Option<&'a str>,
    /// Names are without their quotes.
    pub words: Vec<&'a str>,
    /// The words as they are written.
    pub head: &'a str,
    /// The text after `=`.
    pub value: Option<&'a str>,
    pub block: Vec<Statement<'a>>,
}

impl<'a> Statement<'a> {
    pub fn word(&self, at: usize) -> &'a str {
        self.words.get(at).copied().unwrap_or_default()
    }

    /// What is written after the keyword.
    pub fn operand(&self) -> &'a str {
        self.head.strip_prefix(self.word(0)).unwrap_or_default().trim()
    }

    /// The statements of its block that start with `keyword`.
    pub fn all<'s>(&'s self, keyword: &'s str) -> impl Iterator<Item = &'s Statement<'a>> {
        self.block.iter().filter(move |inner| inner.word(0) == keyword)
    }

    /// The word after the first `keyword` in its block.
    pub fn field(&self, keyword: &str) -> Option<&'a str> {
        self.all(keyword).next().map(|inner| inner.word(1))
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        (self.place, message.into())
    }
}

/// The name and text of a file and of all that it includes; statements borrow from them.
pub struct Files {
    texts: Vec<OnceCell<(String, String)>>,
    count: Cell<usize>,
}

impl Files {
    pub fn new() -> Self {
        Files { texts: vec![OnceCell::new(); MAX_FILES + 1], count: Cell::new(0) }
    }

    /// The size of all texts.
    pub fn bytes(&self) -> usize {
        self.texts.iter().map_while(OnceCell::get).map(|(_, text)| text.len()).sum()
    }

    /// A problem as the user sees it. One without a line is about the whole file.
    pub fn diagnostic(&self, (place, message): Problem) -> Diagnostic {
        let file = self.texts[place.file as usize].get().map(|(name, _)| name.clone());
        let line = (place.line > 0).then_some(place.line as usize);
        Diagnostic { file: file.unwrap_or_default(), line, message }
    }

    /// A whole file as one statement, with each `Include` replaced by what it names.
    pub fn parse(&self, source: &Source, include: Include<'_>) -> Result<Statement<'_>, Problem> {
        let block = self.statements(source, include, 0)?;
        if block.first().is_none_or(|first| first.word(0) != "STIL") {
            return Err((Place { file: 0, line: 1 }, "a STIL file starts with `STIL 1.0;`".into()));
        }
        Ok(Statement { block, ..Statement::default() })
    }

    fn statements(
        &self,
        source: &Source,
        include: Include<'_>,
        depth: usize,
    ) -> Result<Vec<Statement<'_>>, Problem> {
        let file = self.count.replace(self.count.get() + 1);
        let (_, text) =
            self.texts[file].get_or_init(|| (source.name().into(), source.text().into_owned()));
        let place = Place { file: file as u32, line: 1 };
        Scanner { files: self, include, rest: text, place }.block(depth, false)
    }
}

struct Scanner<'a, 'i> {
    files: &'a Files,
    include: Include<'i>,
    rest: &'a str,
    place: Place,
}

impl<'a> Scanner<'a, '_> {
    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.place.line += memchr::memchr_iter(b'\n', taken.as_bytes()).count() as u32;
        taken
    }

    fn problem(&self, message: impl Into<String>) -> Problem {
        (self.place, message.into())
    }

    /// What stands between an opening mark of `skip` bytes and `close`.
    fn enclosed(&mut self, skip: usize, close: &str) -> Result<&'a str, Problem> {
        let missing = || {
            self.problem(format!(
                "a `{}` is missing; the file may be cut off",
                close.escape_debug()
            ))
        };
        let length = self.rest[skip..].find(close).ok_or_else(missing)?;
        Ok(&self.take(skip + length + close.len())[skip..skip + length])
    }

    /// The text from `=` to the next semicolon or block outside quotes and comments.
    fn value(&mut self) -> Result<&'a str, Problem> {
        let start = self.rest;
        loop {
            let next =
                self.rest.bytes().position(|byte| matches!(byte, b';' | b'{' | b'}' | b'/' | b'"'));
            self.take(
                next.ok_or_else(|| self.problem("a `;` is missing; the file may be cut off"))?,
            );
            match self.rest.as_bytes() {
                [b';' | b'{' | b'}', ..] => return Ok(&start[1..start.len() - self.rest.len()]),
                [b'/', b'/', ..] => self.enclosed(2, "\n")?,
                [b'/', b'*', ..] => self.enclosed(2, "*/")?,
                [b'"', ..] => self.enclosed(1, "\"")?,
                _ => self.take(1),
            };
        }
    }

    fn word(&mut self) -> Result<&'a str, Problem> {
        let ends = |&(at, letter): &(usize, char)| {
            let comment = || matches!(self.rest.as_bytes()[at..], [b'/', b'/' | b'*', ..]);
            letter.is_whitespace() || "{};:=\"'".contains(letter) || comment()
        };
        match self.rest.as_bytes() {
            [b'"', ..] => self.enclosed(1, "\""),
            [b'\'', ..] => self.enclosed(1, "'"),
            _ => {
                Ok(self
                    .take(self.rest.char_indices().find(ends).map_or(self.rest.len(), |end| end.0)))
            }
        }
    }

    /// The statements that an `Include` stands for.
    fn included(
        &self,
        statement: &Statement<'a>,
        depth: usize,
    ) -> Result<Vec<Statement<'a>>, Problem> {
        if depth >= MAX_DEPTH || self.files.count.get() > MAX_FILES {
            return Err(statement.problem(format!(
                "files are included past the limit of {MAX_FILES}, or {MAX_DEPTH} deep; one may include itself"
            )));
        }
        let source =
            (self.include)(statement.word(1)).map_err(|message| statement.problem(message))?;
        if self.files.bytes() as u64 > crate::MAX_BYTES {
            return Err(statement
                .problem(format!("the files pass the limit of {} GiB", crate::MAX_BYTES >> 30)));
        }
        let mut statements = self.files.statements(&source, self.include, depth + 1)?;
        statements.retain(|inner| !matches!(inner.word(0), "STIL" | "Header"));
        Ok(statements)
    }

    fn block(&mut self, depth: usize, braced: bool) -> Result<Vec<Statement<'a>>, Problem> {
        if depth > MAX_DEPTH {
            return Err(self.problem(format!("blocks nest past the limit of {MAX_DEPTH}")));
        }
        let (mut statements, mut next, mut start) = (Vec::new(), Statement::default(), self.rest);
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if next.words.is_empty() {
                (next.place, start) = (self.place, self.rest);
            }
            match self.rest.as_bytes() {
                [] if !braced && next.words.is_empty() => return Ok(statements),
                [] => {
                    return Err(self.problem("the file ends inside a statement; it may be cut off"));
                }
                [b'}', ..] if braced && next.words.is_empty() => {
                    self.take(1);
                    return Ok(statements);
                }
                [b'}', ..] => {
                    return Err(self.problem("a `}` comes too early; add the `;` or remove it"));
                }
                [b'/', b'/', ..] => _ = self.take(self.rest.find('\n').unwrap_or(self.rest.len())),
                [b'/', b'*', ..] => _ = self.enclosed(2, "*/")?,
                [b'{', b'*', ..] => {
                    self.enclosed(2, "*}")?;
                    next.words.pop();
                }
                [b'=', ..] => next.value = Some(self.value()?),
                [b':', ..] => {
                    self.take(1);
                    next = Statement { label: next.words.pop(), ..Statement::default() };
                }
                [b';' | b'{', ..] => {
                    if self.take(1) == "{" {
                        next.block = self.block(depth + 1, true)?;
                    }
                    let whole = std::mem::take(&mut next);
                    match whole.words[..] {
                        [] if whole.value.is_some() || !whole.block.is_empty() => {
                            return Err(whole.problem("a name or a keyword is missing here"));
                        }
                        [] => {}
                        ["Include", name, ..]
                            if whole.operand().contains(&format!("\"{name}\"")) =>
                        {
                            statements.extend(self.included(&whole, depth)?);
                        }
                        _ => statements.push(whole),
                    }
                }
                _ => {
                    next.words.push(self.word()?);
                    next.head = &start[..start.len() - self.rest.len()];
                }
            }
        }
    }
}
