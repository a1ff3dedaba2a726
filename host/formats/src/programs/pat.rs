//! Scan patterns as text: our `.pat`, and Atalanta's `.test` and `.vec`.

use super::rows::{self, Packer};
use crate::{Diagnostic, Source, excerpt};
use kensa_model::{Launch, Logic, LongPatterns, Netlist, Patterns, Vectors};
use rustc_hash::FxHashMap;

const LAUNCHES: [(&str, Launch); 3] =
    [("none", Launch::None), ("capture", Launch::Capture), ("shift", Launch::Shift)];
/// The key of the comment that says how many there are.
const COUNT: &str = "patterns";
/// The same for all sections together.
const TOTAL: &str = "patterns in all";
/// The key of the comment that starts a section of longer patterns.
const SLOW: &str = "slow cycles";

/// Whether text that starts with `head` looks like patterns.
pub fn recognise(head: &str) -> bool {
    let mut lines = head.lines().map(str::trim).filter(|line| !line.is_empty());
    lines.find(|line| !line.starts_with('#')).is_some_and(|line| {
        line.starts_with("* Name of circuit")
            || rows::words(line).is_ok_and(|(stimulus, response)| {
                stimulus.chars().chain(response.chars()).all(|letter| "01Xx".contains(letter))
            })
    })
}

/// What the comments before the first pattern say.
#[derive(Default)]
struct Header<'a> {
    launch: Launch,
    stimulus: Vec<&'a str>,
    response: Vec<&'a str>,
    repeats: rows::Repeats<'a>,
}

impl<'a> Header<'a> {
    fn comment(&mut self, line: &'a str) -> Result<(), String> {
        self.repeats.comment(line, false)?;
        let Some((key, value)) = rows::header(line)? else { return Ok(()) };
        match key.as_str() {
            "stimulus" => self.stimulus.extend(value.split_whitespace()),
            "response" => self.response.extend(value.split_whitespace()),
            "launch" => {
                let known = LAUNCHES.iter().find(|(word, _)| value.eq_ignore_ascii_case(word));
                let unknown = || format!("launch `{}`; use none, capture or shift", excerpt(value));
                self.launch = known.ok_or_else(unknown)?.1;
            }
            _ => {}
        }
        Ok(())
    }
}

/// Reads patterns for `netlist`. Columns that the file names are matched by name.
pub fn read(
    source: &Source,
    netlist: &Netlist,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Patterns, Diagnostic> {
    let text = rows::text(source)?;
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let lines = Vec::from_iter(lines);
    let mut sections = lines.chunk_by(|_, (_, next)| slow_cycles(next).is_none()).peekable();
    let is_short = |lines: &&[(usize, &str)]| slow_cycles(lines[0].1).is_none();
    let short = sections.next_if(is_short).unwrap_or_default();
    let mut patterns = section(source, short, None, netlist, warnings)?;
    for lines in sections {
        let refuse = |message: String| source.error_at(lines[0].0, message);
        let counts = slow_cycles(lines[0].1).unwrap_or_default().split_whitespace();
        let most = LongPatterns::MOST_SLOW_CYCLES;
        let counts = counts.map(|count| count.parse().ok().filter(|&count| count <= most));
        let [Some(before), Some(after)] = Vec::from_iter(counts)[..] else {
            return Err(refuse(format!(
                "write `# {SLOW}: BEFORE AFTER`, with two numbers up to the limit of {most}"
            )));
        };
        if patterns.launch != Launch::Capture {
            return Err(refuse("slow cycles need `# launch: capture` at the top".into()));
        }
        let Patterns { stimuli, responses, .. } =
            section(source, lines, Some([before, after]), netlist, warnings)?;
        let width = netlist.observed().count();
        let unknown = (0..stimuli.len()).map(|_| std::iter::repeat_n(Logic::X, width));
        let responses = responses.unwrap_or_else(|| Vectors::from_rows(width, unknown));
        patterns.longer.push(LongPatterns::new([before, after], stimuli, responses));
    }
    let mut total = rows::Count::new(TOTAL);
    short
        .iter()
        .take_while(|(_, line)| line.starts_with('#'))
        .for_each(|&(number, line)| total.comment(number, line));
    warnings.extend(total.check(source, patterns.count()));
    if patterns.count() == 0 {
        warnings.push(source.error("there is no pattern in the file"));
    }
    Ok(patterns)
}

/// The numbers on a line that starts a section.
fn slow_cycles(line: &str) -> Option<&str> {
    let (key, value) = line.strip_prefix('#')?.split_once(':')?;
    key.trim().eq_ignore_ascii_case(SLOW).then_some(value)
}

/// A header and its rows.
fn section(
    source: &Source,
    lines: &[(usize, &str)],
    slow_cycles: Option<[usize; 2]>,
    netlist: &Netlist,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Patterns, Diagnostic> {
    let mut lines = lines.iter().copied().peekable();
    let (mut header, mut count) = (Header::default(), rows::Count::new(COUNT));
    while let Some((number, line)) = lines.next_if(|(_, line)| line.starts_with('#')) {
        header.comment(line).map_err(|message| source.error_at(number, message))?;
        count.comment(number, line);
    }
    let mut warn = |message: String| warnings.push(source.error(message));
    let columns = match slow_cycles {
        Some(slow_cycles) => LongPatterns::columns(slow_cycles, netlist),
        None => header.launch.columns(netlist),
    };
    let observed: Vec<&str> = netlist.observed_names().collect();
    let short = if header.launch == Launch::None { 1 } else { 2 };
    let cycles = slow_cycles.map_or(short, |[before, after]| 2 + before + after);
    let mut pins = rows::omitted_pins(netlist, &header.stimulus, cycles);
    if header.stimulus.len() + pins.len() != columns.len() {
        pins.clear();
    }
    let (mut stimuli, mut responses) = (Packer::new(columns.len() - pins.len()), None);
    let (mut in_name_list, mut ended) = (false, false);
    // Whether each of the last two patterns has a response.
    let mut answered = [false; 2];
    for (number, line) in lines {
        let placed = |message| source.error_at(number, message);
        if let Some(title) = line.strip_prefix('*') {
            in_name_list = title.trim_start().to_lowercase().starts_with("primary");
        } else if line.eq_ignore_ascii_case("END") {
            ended = true;
        } else if line.starts_with('#') {
            header.repeats.comment(line, true).map_err(placed)?;
            count.comment(number, line);
        } else if !in_name_list {
            if ended {
                return Err(placed("a pattern after END; remove one of them".into()));
            }
            answered = [
                answered[1],
                pattern(line, &mut stimuli, &mut responses, netlist).map_err(placed)?,
            ];
        }
    }
    if answered == [true, false] {
        warn("the last pattern has no response; the file may be cut off".into());
    }
    let mut named = header.stimulus.clone();
    named.extend(pins.iter().map(|pin| pin.0.as_str()));
    let stimuli = arrange(rows::widened(stimuli.finish(), &pins), &named, &columns, &mut warn);
    let mut patterns = Patterns::new(header.launch, stimuli);
    match responses.map(Packer::finish) {
        Some(given) if given.width() != observed.len() => warn(format!(
            "ignoring the responses: they have {} values, and the netlist shows {}",
            given.width(),
            observed.len()
        )),
        given => {
            patterns.responses =
                given.map(|all| arrange(all, &header.response, &observed, &mut warn));
        }
    }
    warnings.extend(count.check(source, patterns.stimuli.len()));
    Ok(patterns)
}

/// Adds one pattern, and tells whether it has a response.
fn pattern(
    line: &str,
    stimuli: &mut Packer,
    responses: &mut Option<Packer>,
    netlist: &Netlist,
) -> Result<bool, String> {
    // Atalanta numbers its patterns.
    let unnumbered = line.bytes().take(12).position(|letter| letter == b':');
    let line = unnumbered
        .filter(|&colon| line[..colon].trim().parse::<u64>().is_ok())
        .map_or(line, |colon| line[colon + 1..].trim_start());
    let (stimulus, response) = rows::words(line)?;
    stimuli.push(stimulus, "stimulus").map_err(|problem| {
        let (inputs, flops) = (netlist.inputs.len(), netlist.scanned().count());
        format!("{problem} ({} has {inputs} inputs and {flops} scan flip-flops)", netlist.name)
    })?;
    if responses.is_none() && !response.is_empty() {
        let mut packer = Packer::new(response.len());
        let unknown = "X".repeat(response.len());
        (1..stimuli.len()).try_for_each(|_| packer.push(&unknown, "response"))?;
        *responses = Some(packer);
    }
    match responses {
        Some(packer) if response.is_empty() => packer.push(&"X".repeat(packer.width()), "response"),
        Some(packer) => packer.push(response, "response"),
        None => Ok(()),
    }?;
    Ok(!response.is_empty())
}

/// Puts the columns that the file calls `given` in the order of `wanted`.
fn arrange<S: AsRef<str>>(
    vectors: Vectors,
    given: &[&str],
    wanted: &[S],
    warn: &mut impl FnMut(String),
) -> Vectors {
    let wanted = || wanted.iter().map(AsRef::as_ref);
    if !given.is_empty() && given.len() != vectors.width() {
        let (named, width) = (given.len(), vectors.width());
        warn(format!(
            "the header names {named} columns, but the rows have {width}; taking them in the netlist's order"
        ));
    }
    if given.len() != vectors.width() || wanted().eq(given.iter().copied()) {
        return vectors;
    }
    let mut places: FxHashMap<&str, Vec<usize>> = FxHashMap::default();
    for (column, name) in given.iter().enumerate().rev() {
        places.entry(name).or_default().push(column);
    }
    let order: Result<Vec<usize>, &str> =
        wanted().map(|name| places.get_mut(name).and_then(Vec::pop).ok_or(name)).collect();
    match order {
        Ok(order) => vectors.select_columns(&order),
        Err(name) => {
            warn(format!("no column is named `{name}`; taking the columns in the netlist's order"));
            vectors
        }
    }
}

/// Writes patterns for `netlist`.
pub fn write(patterns: &Patterns, netlist: &Netlist) -> Vec<u8> {
    let mut text = format!("# Kensa patterns, version: {}\n", rows::VERSION).into_bytes();
    rows::write_names(&mut text, COUNT, [patterns.stimuli.len().to_string()]);
    if !patterns.longer.is_empty() {
        rows::write_names(&mut text, TOTAL, [patterns.count().to_string()]);
    }
    rows::write_names(&mut text, "design", [&netlist.name]);
    let launch = LAUNCHES.iter().filter(|(_, launch)| *launch == patterns.launch);
    rows::write_names(&mut text, "launch", launch.map(|(word, _)| word));
    rows::write_names(&mut text, "stimulus", patterns.launch.columns(netlist));
    rows::write_names(&mut text, "response", netlist.observed_names());
    for row in 0..patterns.stimuli.len() {
        rows::write_row(&mut text, row, &patterns.stimuli, patterns.responses.as_ref());
    }
    for LongPatterns { slow_cycles, stimuli, responses, .. } in &patterns.longer {
        rows::write_names(&mut text, SLOW, slow_cycles.map(|cycles| cycles.to_string()));
        rows::write_names(&mut text, COUNT, [stimuli.len().to_string()]);
        rows::write_names(&mut text, "stimulus", LongPatterns::columns(*slow_cycles, netlist));
        rows::write_names(&mut text, "response", netlist.observed_names());
        (0..stimuli.len())
            .for_each(|row| rows::write_row(&mut text, row, stimuli, Some(responses)));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    fn netlist() -> Netlist {
        let text = "INPUT(1)\nINPUT(10)\nOUTPUT(y)\nq = DFF(y)\ny = AND(1, 10, q)";
        crate::netlists::bench::read(&Source::new("t.bench", text).unwrap(), &mut Vec::new())
            .unwrap()
    }

    fn parse(text: impl Into<Vec<u8>>) -> (Patterns, usize) {
        let mut warnings = Vec::new();
        let patterns = read(&Source::new("t.pat", text).unwrap(), &netlist(), &mut warnings);
        (patterns.unwrap(), warnings.len())
    }

    #[test]
    fn every_dialect_gives_the_same_stimuli() {
        for text in [
            "011\n1X0\n",
            "011\t00 # first\n\n  1x0  00\nEND\n",
            "* Name of circuit: t\n* Primary inputs :\n  1 10 q\n* Primary outputs:\n y y\n\n\
             * Test patterns and fault free responses:\n   1: 011 00\n   2: 1x0 00\n",
            "# stimulus: q 1\n# stimulus: 10\n101\n01X\n",
        ] {
            let (patterns, warnings) = parse(text);
            let rows = [patterns.stimuli.spell(0), patterns.stimuli.spell(1)];
            assert_eq!((rows, warnings), (["011", "1X0"].map(String::from), 0), "{text}");
        }
    }

    #[test]
    fn transition_patterns_and_responses_survive_a_round_trip() {
        let (patterns, _) = parse("# launch: shift\n011101\n1X0001 1X\n");
        assert_eq!(patterns.launch, Launch::Shift);
        assert_eq!(patterns.responses.as_ref().unwrap().spell(0), "XX");
        assert_eq!(parse(write(&patterns, &netlist())), (patterns, 0));
    }

    #[test]
    fn names_and_responses_of_another_design_draw_a_warning() {
        let (patterns, warnings) = parse("# stimulus: a b c\n011 101\n");
        assert_eq!(
            (patterns.stimuli.spell(0), patterns.responses, warnings),
            ("011".into(), None, 2)
        );
    }
}
