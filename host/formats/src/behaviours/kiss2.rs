//! KISS2 state tables, alone or wrapped in BLIF's `.start_kiss` and `.end_kiss`.

use crate::{Diagnostic, Namer, Source, did_you_mean, excerpt};
use kensa_model::Logic;
use kensa_model::fsm::{Conflict, Disagreement, Fsm, StateCodes, StateId, Transition};
use rustc_hash::FxHashMap;

const KEYWORDS: [&str; 16] = [
    ".i",
    ".o",
    ".p",
    ".s",
    ".r",
    ".e",
    ".end",
    ".ilb",
    ".ob",
    ".code",
    ".model",
    ".inputs",
    ".outputs",
    ".start_kiss",
    ".end_kiss",
    ".latch_order",
];

/// Whether text that starts with `head` looks like a state table.
pub fn recognise(head: &str) -> bool {
    let has = |keyword: &str| {
        let mut firsts = head.lines().filter_map(|line| line.split_whitespace().next());
        firsts.any(|first| first.eq_ignore_ascii_case(keyword))
    };
    has(".start_kiss") || (has(".i") && has(".o") && (has(".s") || has(".r")))
}

/// A row as written; `None` stands for `*`.
struct Row {
    line: usize,
    from: Option<StateId>,
    input: Vec<Logic>,
    to: Option<StateId>,
    output: Vec<Logic>,
}

/// A value, and the line that gave it.
type Given<T> = Option<(usize, T)>;

#[derive(Default)]
struct Table<'a> {
    name: Option<&'a str>,
    inputs: Given<usize>,
    outputs: Given<usize>,
    declared_rows: Given<usize>,
    declared_states: Given<usize>,
    reset: Given<&'a str>,
    input_names: Vec<&'a str>,
    output_names: Vec<&'a str>,
    /// The names in BLIF's wrapping, which count where the table has none.
    model_inputs: Vec<&'a str>,
    model_outputs: Vec<&'a str>,
    codes: Vec<(usize, &'a str, Vec<bool>)>,
    states: Vec<&'a str>,
    ids: FxHashMap<&'a str, StateId>,
    rows: Vec<Row>,
    ended: bool,
}

/// Reads a machine, and its state codes if the file gives them.
pub fn read(
    source: &Source,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(Fsm, Option<StateCodes>), Diagnostic> {
    let text = source.text();
    let mut table = Table::default();
    let mut words = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        if words.is_empty() && line.trim_start().starts_with('#') {
            continue;
        }
        words.extend(line.split_whitespace());
        if words.pop_if(|word| *word == "\\").is_none() {
            table.line(number, &words).map_err(|message| source.error_at(number, message))?;
            words.clear();
        }
    }
    if !words.is_empty() {
        return Err(source.error("the last line ends in `\\`; is the file cut short?"));
    }
    let (fsm, lines) = table.machine(source)?;
    if let Some(conflict) = fsm.conflict().map_err(|message| source.error(message))? {
        return Err(describe(conflict, &fsm, &lines, source));
    }
    for (declared, found, what) in [
        (table.declared_rows, table.rows.len(), "rows"),
        (table.declared_states, table.states.len(), "states"),
    ] {
        if let Some((line, declared)) = declared.filter(|&(_, declared)| declared != found) {
            let message = format!("{declared} {what} are declared, but the table has {found}");
            warnings.push(source.error_at(line, message));
        }
    }
    if !table.ended && table.declared_rows.is_none() {
        warnings.push(source.error("there is neither `.p` nor `.e`; the table may be cut off"));
    }
    let codes = table.state_codes(&fsm, source)?;
    Ok((fsm, codes))
}

fn describe(conflict: Conflict, fsm: &Fsm, lines: &[usize], source: &Source) -> Diagnostic {
    let [a, b] = conflict.rows.map(|row| &fsm.transitions[row]);
    let [first, second] = conflict.rows.map(|row| lines[row]);
    let shared = a.input.iter().zip(&b.input).map(|(&a, &b)| if a == Logic::X { b } else { a });
    let state = |id: Option<StateId>| id.map_or("*".into(), |id| excerpt(&fsm.states[id.index()]));
    let what = match conflict.on {
        Disagreement::NextState => format!("go to `{}` and `{}`", state(a.to), state(b.to)),
        Disagreement::Output(at) => format!("disagree on output {}", at + 1),
    };
    let message = format!(
        "conflicting rows: line {first} and line {second} both apply in state `{}` to inputs `{}`, \
         but {what}; change one of them",
        state(Some(a.from)),
        spell(shared),
    );
    source.error_at(second, message)
}

fn values(word: &str, width: usize, what: &str) -> Result<Vec<Logic>, String> {
    let values: Option<Vec<Logic>> = word.chars().map(Logic::from_char).collect();
    values.filter(|values| values.len() == width).ok_or_else(|| {
        format!("the {what} `{}` must be {width} of the letters 0, 1 and -", excerpt(word))
    })
}

fn repeated<'a>(names: &[&'a str]) -> Option<&'a str> {
    let mut seen = rustc_hash::FxHashSet::default();
    names.iter().copied().find(|name| !seen.insert(*name))
}

fn set_once<T: PartialEq>(slot: &mut Given<T>, line: usize, value: T) -> Result<(), String> {
    match slot {
        Some((first, old)) if *old != value => {
            Err(format!("this contradicts line {first}; a file holds one machine"))
        }
        _ => {
            *slot = Some((line, value));
            Ok(())
        }
    }
}

impl<'a> Table<'a> {
    fn line(&mut self, line: usize, words: &[&'a str]) -> Result<(), String> {
        match words {
            [] => Ok(()),
            [first, rest @ ..] if first.starts_with('.') => self.directive(line, first, rest),
            _ if self.ended => Err("a row after the end of the table; move it up".into()),
            _ => self.row(line, words),
        }
    }

    fn directive(&mut self, line: usize, keyword: &str, rest: &[&'a str]) -> Result<(), String> {
        let keyword = keyword.split('#').next().unwrap_or_default().to_lowercase();
        let names = || rest.iter().copied().take_while(|word| !word.starts_with('#'));
        let count = |limit: usize| {
            let word = rest.first().and_then(|word| word.split('#').next());
            let count = word.and_then(|word| word.parse().ok()).filter(|&count| count <= limit);
            count.ok_or_else(|| format!("`{keyword}` takes a whole number up to {limit}"))
        };
        match (keyword.as_str(), rest) {
            (".i", _) => set_once(&mut self.inputs, line, count(Fsm::MAX_INPUTS)?)?,
            (".o", _) => set_once(&mut self.outputs, line, count(Fsm::MAX_OUTPUTS)?)?,
            (".p", _) => set_once(&mut self.declared_rows, line, count(Fsm::MAX_ROWS)?)?,
            (".s", _) => set_once(&mut self.declared_states, line, count(Fsm::MAX_STATES)?)?,
            (".r", [state, ..]) => set_once(&mut self.reset, line, *state)?,
            (".r", []) => return Err("`.r` takes the name of the reset state".into()),
            (".ilb", _) => self.input_names.extend(names()),
            (".ob", _) => self.output_names.extend(names()),
            (".inputs", _) => self.model_inputs.extend(names()),
            (".outputs", _) => self.model_outputs.extend(names()),
            (".model", _) if self.name.is_some() || !self.rows.is_empty() => {
                return Err("a second model; a file holds one machine".into());
            }
            (".model", _) => self.name = names().next(),
            (".code", _) => {
                let code = rest.get(1).and_then(|code| StateCodes::parse_code(code));
                let code = code.ok_or("write `.code STATE BITS`, the bits being 0 and 1")?;
                self.codes.push((line, rest[0], code));
            }
            (".e" | ".end" | ".end_kiss", _) => self.ended = true,
            (".start_kiss" | ".latch_order", _) => {}
            _ => {
                let hint = did_you_mean(&keyword, KEYWORDS);
                return Err(format!("`{}` is not part of KISS2{hint}", excerpt(&keyword)));
            }
        }
        Ok(())
    }

    fn row(&mut self, line: usize, words: &[&'a str]) -> Result<(), String> {
        let (Some((_, inputs)), Some((_, outputs))) = (self.inputs, self.outputs) else {
            return Err("give `.i` and `.o`, the numbers of inputs and outputs, first".into());
        };
        let first_state = usize::from(inputs > 0);
        let fields = first_state + 2 + usize::from(outputs > 0);
        let glued = outputs > 0 && words.get(fields - 1).is_some_and(|word| word.contains('#'));
        let surplus = !glued && words.get(fields).is_some_and(|word| !word.starts_with('#'));
        if words.len() < fields || surplus {
            return Err(format!(
                "a row has {fields} fields here; write inputs, state, next state, outputs"
            ));
        }
        if self.rows.len() >= Fsm::MAX_ROWS {
            return Err(format!("more rows than the limit of {}", Fsm::MAX_ROWS));
        }
        let last = words[fields - 1].split('#').next().unwrap_or_default();
        let input = values(if inputs > 0 { words[0] } else { "" }, inputs, "inputs")?;
        let output = values(if outputs > 0 { last } else { "" }, outputs, "outputs")?;
        let (from, to) = (self.state(words[first_state]), self.state(words[first_state + 1]));
        self.rows.push(Row { line, from, input, to, output });
        Ok(())
    }

    fn state(&mut self, name: &'a str) -> Option<StateId> {
        (name != "*" && name != "-").then(|| {
            *self.ids.entry(name).or_insert_with(|| {
                self.states.push(name);
                StateId::new(self.states.len() - 1)
            })
        })
    }

    fn known_state(&self, name: &str, line: usize, source: &Source) -> Result<StateId, Diagnostic> {
        self.ids.get(name).copied().ok_or_else(|| {
            let hint = did_you_mean(name, &self.states);
            source.error_at(line, format!("no row has the state `{}`{hint}", excerpt(name)))
        })
    }

    /// The machine with `*` rows written out, and the line of each of its rows.
    fn machine(&self, source: &Source) -> Result<(Fsm, Vec<usize>), Diagnostic> {
        let (Some(inputs), Some(outputs), false) = (self.inputs, self.outputs, self.ids.is_empty())
        else {
            return Err(source.error("no state table; write `.i`, `.o` and at least one row"));
        };
        let copies = |row: &Row| if row.from.is_some() { 1 } else { self.states.len() };
        let rows: usize = self.rows.iter().map(copies).sum();
        if rows > Fsm::MAX_ROWS || rows * (inputs.1 + outputs.1) > Fsm::MAX_VALUES {
            return Err(source.error(format!(
                "with `*` written out there are {rows} rows; the limits are {} rows and {} values",
                Fsm::MAX_ROWS,
                Fsm::MAX_VALUES
            )));
        }
        let input_names =
            if self.input_names.is_empty() { &self.model_inputs } else { &self.input_names };
        let output_names =
            if self.output_names.is_empty() { &self.model_outputs } else { &self.output_names };
        if let Some(driven) = output_names.iter().find(|name| input_names.contains(name)) {
            return Err(source.error(format!(
                "`{}` is both an input and an output; rename one",
                excerpt(driven)
            )));
        }
        let names = |given: &[&str], (line, count): (usize, usize), prefix: &str| match given.len()
        {
            0 => Ok((0..count).map(|at| format!("{prefix}{at}")).collect()),
            _ if let Some(twice) = repeated(given) => Err(source
                .error_at(line, format!("two columns are named `{}`; rename one", excerpt(twice)))),
            named if named == count => Ok(given.iter().map(|&name| name.into()).collect()),
            named => Err(source.error_at(line, format!("{count} columns, but {named} names"))),
        };
        let reset = self.reset.map(|(line, name)| self.known_state(name, line, source));
        let mut fsm = Fsm {
            name: self.name.map_or_else(|| source.stem(), String::from),
            inputs: names(input_names, inputs, "in")?,
            outputs: names(output_names, outputs, "out")?,
            states: self.states.iter().map(|&name| name.into()).collect(),
            reset: reset.transpose()?.unwrap_or(StateId(0)),
            transitions: Vec::with_capacity(rows),
        };
        let mut lines = Vec::with_capacity(rows);
        for row in &self.rows {
            let first = row.from.map_or(0, StateId::index);
            for from in (first..first + copies(row)).map(StateId::new) {
                let (input, output) = (row.input.clone(), row.output.clone());
                fsm.transitions.push(Transition { from, input, to: row.to, output });
                lines.push(row.line);
            }
        }
        Ok((fsm, lines))
    }

    fn state_codes(&self, fsm: &Fsm, source: &Source) -> Result<Option<StateCodes>, Diagnostic> {
        let Some(&(first, ..)) = self.codes.first() else { return Ok(None) };
        let mut given = vec![None; fsm.states.len()];
        for (line, name, code) in &self.codes {
            let slot = &mut given[self.known_state(name, *line, source)?.index()];
            set_once(slot, *line, code).map_err(|message| source.error_at(*line, message))?;
        }
        if let Some(missing) = given.iter().position(Option::is_none) {
            let name = excerpt(&fsm.states[missing]);
            return Err(source.error_at(first, format!("`{name}` has no `.code`; give it one")));
        }
        let codes = StateCodes(given.into_iter().flatten().map(|(_, code)| code.clone()).collect());
        codes.validate(fsm).map_err(|message| source.error_at(first, message))?;
        Ok(Some(codes))
    }
}

fn spell(values: impl IntoIterator<Item = Logic>) -> String {
    values.into_iter().map(|value| if value == Logic::X { '-' } else { value.to_char() }).collect()
}

/// Distinct spellings of `names` that are not read as a wildcard, comment or directive.
fn legal(names: &[String]) -> Vec<String> {
    let special = |name: &str| matches!(name, "*" | "-" | "\\") || name.starts_with(['#', '.']);
    let mut namer = Namer::default();
    let kept: Vec<_> =
        names.iter().map(|name| (!special(name)).then(|| namer.unique(name))).collect();
    let spelled = kept.into_iter().zip(names);
    spelled.map(|(kept, name)| kept.unwrap_or_else(|| namer.unique(&format!("_{name}")))).collect()
}

/// Writes a machine. Port names are written only where they are not the reader's defaults.
pub fn write(fsm: &Fsm, codes: Option<&StateCodes>) -> Vec<u8> {
    let states = legal(&fsm.states);
    let mut mentioned = vec![false; states.len()];
    for state in fsm.transitions.iter().flat_map(|row| [Some(row.from), row.to]).flatten() {
        mentioned[state.index()] = true;
    }
    // A state exists only through a row, so one without any gets a row that specifies nothing.
    let blank = |from| {
        let free = |names: &[String]| vec![Logic::X; names.len()];
        Transition { from, input: free(&fsm.inputs), to: None, output: free(&fsm.outputs) }
    };
    let blanks: Vec<Transition> =
        fsm.ids().filter(|id| !mentioned[id.index()]).map(blank).collect();
    let mut text = format!(".i {}\n.o {}\n", fsm.inputs.len(), fsm.outputs.len());
    for (keyword, prefix, names) in [(".ilb", "in", &fsm.inputs), (".ob", "out", &fsm.outputs)] {
        if (0..).zip(names).any(|(at, name)| *name != format!("{prefix}{at}")) {
            text += &format!("{keyword} {}\n", legal(names).join(" "));
        }
    }
    let rows = fsm.transitions.len() + blanks.len();
    text += &format!(".p {rows}\n.s {}\n.r {}\n", states.len(), states[fsm.reset.index()]);
    for row in fsm.transitions.iter().chain(&blanks) {
        let (input, output) = (spell(row.input.clone()), spell(row.output.clone()));
        let to = row.to.map_or("*", |to| &states[to.index()]);
        text += format!("{input} {} {to} {output}", states[row.from.index()]).trim();
        text.push('\n');
    }
    for (name, code) in states.iter().zip(codes.iter().flat_map(|codes| &codes.0)) {
        text += &format!(".code {name} {}\n", StateCodes::spell(code));
    }
    (text + ".e\n").into_bytes()
}
