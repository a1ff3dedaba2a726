//! Expands `-f LIST` on the command line, as Verilog tools do.

use kensa_formats::{MAX_BYTES, Source};
use kensa_runtime::{Error, Result};
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The most lists that one command may read, which also ends one that names itself.
const MAX_LISTS: usize = 256;

/// The command line with the files and flags of each list in its place, and those lists.
pub fn expand(words: Vec<OsString>) -> Result<(Vec<OsString>, Vec<PathBuf>)> {
    let mut expander = Expander::default();
    let mut words = words.into_iter();
    while let Some(word) = words.next() {
        match word.to_str().unwrap_or_default() {
            "--" => expander.words.extend([word].into_iter().chain(words.by_ref())),
            flag @ ("-f" | "-F") => {
                let list =
                    words.next().ok_or_else(|| Error::Usage(format!("{flag} needs a file")))?;
                expander.list(Path::new(&list), flag == "-F")?;
            }
            text if expander.plus(text, &|folder| folder.into()) => {}
            _ => expander.words.push(word),
        }
    }
    Ok((expander.words, expander.lists))
}

#[derive(Default)]
struct Expander {
    words: Vec<OsString>,
    lists: Vec<PathBuf>,
}

impl Expander {
    fn flag(&mut self, name: &str, value: impl AsRef<std::ffi::OsStr>) {
        let mut word = OsString::from(format!("--{name}="));
        word.push(value);
        self.words.push(word);
    }

    /// Takes `+define+A+B=1` or `+incdir+X+Y`, if `word` is either.
    fn plus(&mut self, word: &str, place: &dyn Fn(&str) -> PathBuf) -> bool {
        let parts =
            |prefix| Some(word.strip_prefix(prefix)?.split('+').filter(|part| !part.is_empty()));
        let macros =
            parts("+define+").map(|names| names.for_each(|name| self.flag("define-macro", name)));
        let folders = parts("+incdir+")
            .map(|names| names.for_each(|name| self.flag("include-dir", place(name))));
        macros.or(folders).is_some()
    }

    /// Paths count from the list's folder if `beside`, or if nothing else has their name.
    fn list(&mut self, path: &Path, beside: bool) -> Result<()> {
        let source = read(path)?;
        self.lists.push(path.into());
        if self.lists.len() > MAX_LISTS {
            return Err(source
                .error(format!("over {MAX_LISTS} lists are read; does one name itself?"))
                .into());
        }
        let place = |name: &str| {
            let near = path.with_file_name("").join(name);
            if beside || !Path::new(name).exists() && near.exists() { near } else { name.into() }
        };
        let mut words = split(&source)?.into_iter();
        while let Some((line, word)) = words.next() {
            let wrong = |message: String| Error::Usage(source.error_at(line, message).to_string());
            let mut value = || match &word[2..] {
                "" => words
                    .next()
                    .map(|(_, value)| value)
                    .ok_or_else(|| wrong(format!("{word} needs a value"))),
                joined => Ok(joined.into()),
            };
            match word.get(..2).unwrap_or_default() {
                "-D" => self.flag("define-macro", value()?),
                "-I" => self.flag("include-dir", place(&value()?)),
                "-f" | "-F" if word.len() == 2 => self.list(&place(&value()?), word == "-F")?,
                "-v" | "-l" if word.len() == 2 => self.words.push(place(&value()?).into()),
                _ if self.plus(&word, &place) || word.starts_with("+libext+") || word == "-sv" => {}
                _ if word.starts_with(['-', '+']) => {
                    return Err(wrong(format!(
                        "`{word}` is not known; a list holds files, -D, -I, -f, -F, -v, +define+ and +incdir+"
                    )));
                }
                _ => self.words.push(place(&word).into()),
            }
        }
        Ok(())
    }
}

fn read(path: &Path) -> Result<Source> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(|cause| Error::Failed(format!("cannot read {}: {cause}", path.display())))?;
    Ok(Source::new(path.display().to_string(), bytes)?)
}

/// The words of a list with their lines: without comments, and with variables filled in.
fn split(source: &Source) -> Result<Vec<(usize, String)>> {
    let text = source.text();
    let (mut rest, mut line, mut words) = (&*text, 1, Vec::new());
    while let Some(first) = rest.chars().next() {
        let until = |end: Option<usize>| end.unwrap_or(rest.len());
        let (length, word) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), None),
            _ if first == '#' || rest.starts_with("//") => (until(rest.find('\n')), None),
            _ if rest.starts_with("/*") => (until(rest.find("*/").map(|at| at + 2)), None),
            '"' => {
                let end = rest[1..]
                    .find('"')
                    .ok_or_else(|| source.error_at(line, "this `\"` is never closed"))?;
                (end + 2, Some(&rest[1..=end]))
            }
            _ => {
                // A line that is the name of a file may have blanks in it.
                let whole = rest[..until(rest.find('\n'))].trim_end();
                let is_file = || {
                    [
                        Path::new(whole).into(),
                        Path::new(source.name()).with_file_name("").join(whole),
                    ]
                    .iter()
                    .any(|path: &PathBuf| path.is_file())
                };
                let length = if whole.contains(' ') && is_file() {
                    whole.len()
                } else {
                    until(rest.find(char::is_whitespace))
                };
                (length, Some(&rest[..length]))
            }
        };
        if let Some(word) = word {
            words.push((line, filled(word).map_err(|message| source.error_at(line, message))?));
        }
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    Ok(words)
}

/// `word` with the value of each `$NAME`, `${NAME}` and `$(NAME)`.
fn filled(word: &str) -> std::result::Result<String, String> {
    let mut parts = word.split('$');
    let mut text = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let (name, rest) = match part.strip_prefix(['{', '(']) {
            Some(inside) => {
                inside.split_once(['}', ')']).ok_or(format!("`${part}` is never closed"))?
            }
            None => part.split_at(
                part.find(|letter: char| !letter.is_alphanumeric() && letter != '_')
                    .unwrap_or(part.len()),
            ),
        };
        text += &std::env::var(name).map_err(|_| format!("the variable `{name}` is not set"))?;
        text += rest;
    }
    Ok(text)
}

/// Fails if an output would replace one of the `lists`.
pub fn protect(lists: &[PathBuf], outputs: &[kensa_runtime::OutputFile]) -> Result<()> {
    let is_list = |path: &&PathBuf| lists.iter().any(|list| kensa_runtime::replaces(path, list));
    outputs.iter().map(|output| &output.path).find(is_list).map_or(Ok(()), |path| {
        let problem = "it is an input, whose content would be lost; give the output another name";
        Err(Error::Usage(format!("cannot write {}: {problem}", path.display())))
    })
}
