//! Parses a Liberty file into groups, keeping only those that describe logic.

use crate::Problem;
use crate::excerpt;

const KEPT: [&str; 14] = [
    "library",
    "cell",
    "pin",
    "pg_pin",
    "bus",
    "bundle",
    "ff",
    "latch",
    "ff_bank",
    "latch_bank",
    "statetable",
    "test_cell",
    "type",
    "memory",
];

/// How deeply the kept groups may nest.
const MAX_DEPTH: usize = 16;

/// `kind (names) { ... }`.
#[derive(Default)]
pub struct Group<'a> {
    pub kind: &'a str,
    pub names: Vec<&'a str>,
    attributes: Vec<(&'a str, &'a str)>,
    groups: Vec<Group<'a>>,
}

impl<'a> Group<'a> {
    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.attributes.iter().find(|(name, _)| *name == key).map(|&(_, value)| value)
    }

    pub fn is(&self, key: &str) -> bool {
        self.get(key) == Some("true")
    }

    pub fn groups(&self) -> impl Iterator<Item = &Group<'a>> {
        self.groups.iter()
    }

    pub fn all(&self, kind: &str) -> impl Iterator<Item = &Group<'a>> {
        self.groups.iter().filter(move |group| group.kind == kind)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Text(&'a str),
    Mark(u8),
    End,
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    /// Passes spaces, continuations and comments.
    fn skip(&mut self) -> Result<(), String> {
        loop {
            let rest = &self.text[self.at..];
            self.at += match rest.as_bytes() {
                [b'/', b'*', ..] => {
                    4 + rest[2..].find("*/").ok_or("close the comment with `*/`")?
                }
                [b'/', b'/', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'\\', ..] => 1,
                _ if rest.starts_with(char::is_whitespace) => rest.len() - rest.trim_start().len(),
                _ => return Ok(()),
            };
        }
    }

    fn next(&mut self) -> Result<Token<'a>, String> {
        self.skip()?;
        let rest = &self.text[self.at..];
        let is_mark = |letter: char| matches!(letter, '(' | ')' | '{' | '}' | ':' | ';' | ',');
        let (token, length) = match rest.chars().next() {
            None => (Token::End, 0),
            Some('"') => {
                let end = rest[1..].find('"').ok_or("close the string with `\"`")?;
                (Token::Text(&rest[1..=end]), end + 2)
            }
            Some(mark) if is_mark(mark) => (Token::Mark(mark as u8), 1),
            _ => {
                let end = rest.find(|it: char| is_mark(it) || it.is_whitespace() || it == '"');
                let word = &rest[..end.unwrap_or(rest.len())];
                (Token::Text(word), word.len())
            }
        };
        self.at += length;
        Ok(token)
    }

    /// The value after a colon: a string, or the rest of the statement.
    fn value(&mut self) -> Result<&'a str, String> {
        self.skip()?;
        let rest = &self.text[self.at..];
        if rest.starts_with('"')
            && let Token::Text(text) = self.next()?
        {
            return Ok(text);
        }
        let statement = &rest[..rest.find([';', '\n', '}']).unwrap_or(rest.len())];
        let value = statement.split("/*").next().unwrap_or_default();
        self.at += value.len();
        Ok(value.trim())
    }

    fn names(&mut self) -> Result<Vec<&'a str>, String> {
        let mut names: Vec<&str> = Vec::new();
        loop {
            match self.next()? {
                Token::Text(name) => names.push(name),
                // The colon of `D[3:0]` is part of the name.
                Token::Mark(b':') if names.last().is_some_and(|name| name.contains('[')) => {
                    let (colon, length) = (self.at - 1, names.pop().map_or(0, str::len));
                    let start = self.text[..colon].trim_end().len().saturating_sub(length);
                    self.next()?;
                    names.extend(self.text.get(start..self.at));
                }
                Token::Mark(b',' | b':') => {}
                Token::Mark(b')') => return Ok(names),
                _ => return Err("close the list with `)`".into()),
            }
        }
    }

    fn skip_group(&mut self) -> Result<(), String> {
        let mut open = 1usize;
        while open > 0 {
            match self.next()? {
                Token::Mark(b'{') => open += 1,
                Token::Mark(b'}') => open -= 1,
                Token::End => return Err(CUT_OFF.into()),
                _ => {}
            }
        }
        Ok(())
    }

    fn body(&mut self, group: &mut Group<'a>, depth: usize) -> Result<(), String> {
        if depth > MAX_DEPTH {
            return Err(format!("groups nest past the limit of {MAX_DEPTH}; is a `}}` missing?"));
        }
        loop {
            let word = match self.next()? {
                Token::Text(word) => word,
                Token::Mark(b';') => continue,
                Token::Mark(b'}') if depth > 0 => return Ok(()),
                Token::End if depth == 0 => return Ok(()),
                Token::End => return Err(CUT_OFF.into()),
                Token::Mark(mark) => return Err(format!("a stray `{}`; remove it", mark as char)),
            };
            match self.next()? {
                Token::Mark(b':') => group.attributes.push((word, self.value()?)),
                Token::Mark(b'(') => {
                    let mut inner = Group { kind: word, names: self.names()?, ..Group::default() };
                    self.skip()?;
                    if self.text[self.at..].starts_with('{') {
                        self.at += 1;
                        if !KEPT.contains(&word) {
                            self.skip_group()?;
                            continue;
                        }
                        self.body(&mut inner, depth + 1)?;
                        group.groups.push(inner);
                    } else if word == "members" {
                        group.groups.push(inner);
                    }
                }
                _ => return Err(format!("expected `:` or `(` after `{}`", excerpt(word))),
            }
        }
    }
}

const CUT_OFF: &str = "the file ends inside a group; it may be cut off";

/// The file as one group without a name.
pub fn parse(text: &str) -> Result<Group<'_>, Problem> {
    let (mut scanner, mut file) = (Scanner { text, at: 0 }, Group::default());
    match scanner.body(&mut file, 0) {
        Ok(()) => Ok(file),
        Err(message) => Err((1 + text[..scanner.at].matches('\n').count(), message)),
    }
}
