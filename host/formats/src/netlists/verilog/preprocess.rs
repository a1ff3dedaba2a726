//! Obeys compiler directives: macros, conditions and included files (IEEE 1364, clause 19).
//!
//! The text that comes out keeps its comments and its lines, so that Yosys can be given the very
//! text that the structural reader saw.

use super::macros::{Macro, arguments, lexeme, word_length};
use crate::{Diagnostic, Source, excerpt};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::path::Path;

/// The most bytes that macros and included files may add to a compilation.
const MAX_ADDED: usize = 1 << 30;
/// The most uses of macros inside macros, and of included files, in a compilation.
const MAX_EXPANSIONS: usize = 1 << 21;
/// How deeply macros and included files may nest.
const MAX_DEPTH: usize = 64;
/// What one `` `include `` counts for, in expansions.
const INCLUDE_COST: usize = 32;

/// Directives that mean nothing to the hardware, and take the rest of their line.
const WITH_ARGUMENTS: [&str; 5] =
    ["line", "pragma", "begin_keywords", "default_decay_time", "default_trireg_strength"];
/// Directives that mean nothing to the hardware, and stand alone.
const ALONE: [&str; 12] = [
    "resetall",
    "end_keywords",
    "delay_mode_path",
    "delay_mode_zero",
    "delay_mode_unit",
    "delay_mode_distributed",
    "suppress_faults",
    "nosuppress_faults",
    "enable_portfaults",
    "disable_portfaults",
    "protect",
    "endprotect",
];

/// Finds the file that an `` `include `` names, given that name and the including file's.
pub type Includer<'a> = &'a dyn Fn(&str, &str) -> Result<Option<Source>, Diagnostic>;

/// Where a run of lines comes from.
struct Origin {
    /// Its first line in the unit.
    first: usize,
    file: String,
    line: usize,
}

/// One input, with its directives obeyed.
pub struct Unit<'a> {
    pub text: Cow<'a, str>,
    origins: Vec<Origin>,
}

impl<'a> Unit<'a> {
    /// A text that is taken as it stands.
    pub fn plain(name: &str, text: Cow<'a, str>) -> Self {
        Unit { text, origins: vec![Origin { first: 1, file: name.into(), line: 1 }] }
    }

    pub fn name(&self) -> &str {
        &self.origins[0].file
    }

    /// The file and line that a line of the text comes from.
    pub fn locate(&self, line: usize) -> (&str, usize) {
        let run = self.origins.partition_point(|origin| origin.first <= line).max(1);
        let origin = &self.origins[run - 1];
        (&origin.file, origin.line + line.saturating_sub(origin.first))
    }

    pub fn error_at(&self, line: usize, message: impl Into<String>) -> Diagnostic {
        let (file, line) = self.locate(line);
        Diagnostic { file: file.into(), line: Some(line), message: message.into() }
    }

    /// Whether it includes a file of this name.
    pub fn includes(&self, name: &str) -> bool {
        name != self.name() && self.origins.iter().any(|origin| same_file(&origin.file, name))
    }
}

/// Whether two paths are spelt alike, but for `.` and doubled separators.
pub fn same_file(first: &str, second: &str) -> bool {
    let parts = |path| Path::new(path).components().filter(|part| part.as_os_str() != ".");
    parts(first).eq(parts(second))
}

/// An open `` `ifdef ``.
struct Branch {
    name: String,
    line: usize,
    live: bool,
    /// Whether no later branch can be live.
    done: bool,
}

/// A text being read: a file, or the body of a macro.
struct Input<'t> {
    rest: &'t str,
    file: &'t str,
    line: usize,
    depth: usize,
    branches: Vec<Branch>,
}

impl<'t> Input<'t> {
    fn take(&mut self, length: usize) -> &'t str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn skip_blanks(&mut self) {
        self.rest = self.rest.trim_start_matches([' ', '\t']);
    }

    fn word(&mut self) -> &'t str {
        self.skip_blanks();
        self.take(word_length(self.rest))
    }

    fn live(&self) -> bool {
        self.branches.last().is_none_or(|branch| branch.live)
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic { file: self.file.into(), line: Some(self.line), message }
    }
}

/// The macros of a compilation, which last from one file to the next.
pub struct Preprocessor<'p> {
    pub macros: FxHashMap<String, Macro>,
    pub warnings: Vec<Diagnostic>,
    include: Includer<'p>,
    /// Macros that a condition found undefined: the number of the last unit in which it did, and
    /// the place.
    missed: FxHashMap<String, (usize, String)>,
    units: usize,
    added: usize,
    expansions: usize,
    text: String,
    /// The line of `text` that is being written.
    line: usize,
    origins: Vec<Origin>,
}

impl<'p> Preprocessor<'p> {
    /// Starts with `SYNTHESIS`, as every tool that reads Verilog as hardware does, and `defines`.
    pub fn new(defines: &[(String, String)], include: Includer<'p>) -> Self {
        let given = defines.iter().map(|(name, body)| (name.as_str(), body.as_str()));
        let macros = [("SYNTHESIS", "1")].into_iter().chain(given);
        Preprocessor {
            macros: macros.map(|(name, body)| (name.into(), Macro::plain(body))).collect(),
            warnings: Vec::new(),
            include,
            missed: FxHashMap::default(),
            units: 0,
            added: 0,
            expansions: 0,
            text: String::new(),
            line: 1,
            origins: Vec::new(),
        }
    }

    /// The next input of the compilation.
    pub fn unit<'a>(&mut self, source: &'a Source) -> Result<Unit<'a>, Diagnostic> {
        let text = source.text();
        if memchr::memchr(b'`', text.as_bytes()).is_none() {
            return Ok(Unit::plain(source.name(), text));
        }
        (self.units, self.line) = (self.units + 1, 1);
        self.text.reserve(text.len());
        self.origins.push(Origin { first: 1, file: source.name().into(), line: 1 });
        self.read(&text, source.name(), 1, 0)?;
        let (text, origins) = (std::mem::take(&mut self.text), std::mem::take(&mut self.origins));
        Ok(Unit { text: text.into(), origins })
    }

    fn read(
        &mut self,
        rest: &str,
        file: &str,
        line: usize,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let mut input = Input { rest, file, line, depth, branches: Vec::new() };
        while !input.rest.is_empty() {
            if input.rest.starts_with('`') {
                input.take(1);
                self.directive(&mut input)?;
                continue;
            }
            let special = input.rest.bytes().position(|byte| b"`/\"\\".contains(&byte));
            let length = match special.unwrap_or(input.rest.len()) {
                0 => lexeme(input.rest),
                length => length,
            };
            let taken = input.take(length);
            if input.live() {
                self.text += taken;
                let lines = memchr::memchr_iter(b'\n', taken.as_bytes()).count();
                (self.line, input.line) = (self.line + lines, input.line + lines);
            } else {
                self.keep_lines(&mut input, taken);
            }
        }
        match input.branches.pop() {
            Some(Branch { name, line, .. }) => Err(Diagnostic {
                line: Some(line),
                ..input.error(format!("the `ifdef of {} is still open; add `endif", excerpt(&name)))
            }),
            None => Ok(()),
        }
    }

    /// Leaves only the line breaks of `dropped`.
    fn keep_lines(&mut self, input: &mut Input<'_>, dropped: &str) {
        for _ in memchr::memchr_iter(b'\n', dropped.as_bytes()) {
            self.text.push('\n');
            (self.line, input.line) = (self.line + 1, input.line + 1);
        }
    }

    fn is_defined(&mut self, name: &str, input: &Input<'_>) -> bool {
        let defined = self.macros.contains_key(name);
        if !defined && input.live() {
            self.missed.insert(name.into(), (self.units, format!("{}:{}", input.file, input.line)));
        }
        defined
    }

    fn directive(&mut self, input: &mut Input<'_>) -> Result<(), Diagnostic> {
        let word = input.take(word_length(input.rest));
        match word {
            "ifdef" | "ifndef" | "elsif" | "else" | "endif" => return self.condition(word, input),
            // The body of a macro that is not defined here may hold conditions of its own.
            "define" if !input.live() => {
                let dropped = input.take(Macro::extent(input.rest));
                self.keep_lines(input, dropped);
            }
            _ if !input.live() => {}
            "define" => return self.define(input),
            "undef" => _ = self.macros.remove(input.word()),
            "undefineall" => self.macros.clear(),
            "include" => return self.include(input),
            "timescale" => {
                let is_time = |letter| "0123456789 \t".contains(letter);
                for separator in ["", "/"] {
                    input.skip_blanks();
                    let Some(time) = input.rest.strip_prefix(separator) else { break };
                    input.rest = time.trim_start_matches(is_time);
                    let units = ["s", "ms", "us", "ns", "ps", "fs"];
                    let unit = units.iter().find(|unit| input.rest.starts_with(**unit));
                    input.take(unit.map_or(0, |unit| unit.len()));
                }
            }
            "__LINE__" => self.text += &input.line.to_string(),
            "__FILE__" => self.text += &format!("{:?}", input.file),
            _ if self.macros.contains_key(word) => return self.expand(word, input),
            _ if ALONE.contains(&word) => {}
            _ if WITH_ARGUMENTS.contains(&word) => {
                input.take(input.rest.find('\n').unwrap_or(input.rest.len()));
            }
            // The parser obeys the other directives, and names a macro that is not defined.
            _ => self.text.extend(["`", word]),
        }
        Ok(())
    }

    fn condition(&mut self, word: &str, input: &mut Input<'_>) -> Result<(), Diagnostic> {
        let name = if matches!(word, "else" | "endif") { "" } else { input.word() };
        if name.is_empty() && !matches!(word, "else" | "endif") {
            return Err(input.error(format!("`{word} needs the name of a macro")));
        }
        if word.starts_with("if") {
            let holds = self.is_defined(name, input) == (word == "ifdef");
            let (live, done) = (input.live() && holds, !input.live() || holds);
            input.branches.push(Branch { name: name.into(), line: input.line, live, done });
            return Ok(());
        }
        let Some(mut branch) = input.branches.pop() else {
            return Err(input.error(format!("`{word} has no `ifdef before it; remove it")));
        };
        if word == "endif" {
            // Some vendors repeat the name after `endif, without making a comment of it.
            let line = input.rest.split('\n').next().unwrap_or_default();
            input.take(if line.trim() == branch.name { line.len() } else { 0 });
            return Ok(());
        }
        branch.live = !branch.done && (word == "else" || self.is_defined(name, input));
        branch.done |= branch.live;
        input.branches.push(branch);
        Ok(())
    }

    fn define(&mut self, input: &mut Input<'_>) -> Result<(), Diagnostic> {
        let name = input.word();
        if name.is_empty() {
            return Err(input.error("`define needs the name of a macro".into()));
        }
        if let Some((_, place)) = self.missed.remove(name).filter(|(unit, _)| *unit < self.units) {
            self.warnings.push(input.error(format!(
                "`{name}` is defined only after {place} has tested it; if that is not meant, give \
                 this file first"
            )));
        }
        let text = input.take(Macro::extent(input.rest));
        self.macros.insert(name.into(), Macro::parse(text).map_err(|reason| input.error(reason))?);
        self.keep_lines(input, text);
        Ok(())
    }

    fn spend(&mut self, input: &Input<'_>, bytes: usize, uses: usize) -> Result<(), Diagnostic> {
        (self.added, self.expansions) = (self.added + bytes, self.expansions + uses);
        if input.depth >= MAX_DEPTH {
            return Err(input.error(format!(
                "macros and included files nest over {MAX_DEPTH} deep; does one hold itself?"
            )));
        }
        if self.added > MAX_ADDED || self.expansions > MAX_EXPANSIONS {
            return Err(input.error(format!(
                "macros and included files expand past the limit of {MAX_EXPANSIONS} uses or 1 GiB"
            )));
        }
        Ok(())
    }

    fn expand(&mut self, name: &str, input: &mut Input<'_>) -> Result<(), Diagnostic> {
        let (known, before) = (&self.macros[name], input.rest);
        let mut values = Vec::new();
        if known.takes_arguments() {
            let missing =
                || input.error(format!("the macro `{name}` needs its arguments in (...)"));
            (values, input.rest) = arguments(input.rest.trim_start()).ok_or_else(missing)?;
        }
        let body = known.apply(&values, MAX_ADDED - self.added);
        let body = body.map_err(|reason| input.error(format!("the macro `{name}` {reason}")))?;
        self.spend(input, body.len(), usize::from(input.depth > 0))?;
        self.read(&body, input.file, input.line, input.depth + 1)?;
        self.keep_lines(input, &before[..before.len() - input.rest.len()]);
        Ok(())
    }

    fn included_name(&mut self, input: &mut Input<'_>) -> Result<String, Diagnostic> {
        input.skip_blanks();
        let start = self.text.len();
        if input.rest.starts_with('`') {
            input.take(1);
            let name = input.word();
            self.macros.contains_key(name).then(|| self.expand(name, input)).transpose()?;
        } else if input.rest.starts_with('"') {
            self.text += input.take(lexeme(input.rest));
        }
        let quoted = self.text.split_off(start);
        let name = quoted.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        name.map(String::from).ok_or_else(|| input.error("`include needs a \"file name\"".into()))
    }

    fn include(&mut self, input: &mut Input<'_>) -> Result<(), Diagnostic> {
        let name = self.included_name(input)?;
        let source = (self.include)(&name, input.file)?.ok_or_else(|| {
            let name = excerpt(&name);
            input.error(format!("cannot find the included file `{name}`; name its folder with -I"))
        })?;
        let text = source.text();
        self.spend(input, text.len(), INCLUDE_COST)?;
        self.start_run(source.name(), 1);
        self.read(&text, source.name(), 1, input.depth + 1)?;
        self.start_run(input.file, input.line);
        Ok(())
    }

    fn start_run(&mut self, file: &str, line: usize) {
        self.text.push('\n');
        self.line += 1;
        self.origins.push(Origin { first: self.line, file: file.into(), line });
    }
}
