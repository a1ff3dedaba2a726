//! The data of one call, dealt to the `#` and `%` of its routine and padded to its shift.

use super::ops::{Assignment, Routine};
use super::pins::{Held, Origin};
use super::signals::{Group, Signals};
use super::syntax::Problem;
use kensa_model::cells::Direction;
use std::rc::Rc;

/// The letters that one assignment has for one signal.
struct Stream<'c> {
    signal: usize,
    source: &'c Assignment,
    column: usize,
    length: u64,
    /// Whether only a `#` under the same name may take from it: a pin that goes both ways can
    /// get data as an input and as an output.
    reserved: bool,
    used: bool,
    /// The letters taken outside the shift, and in each repeat of it.
    outside: u64,
    inside: u64,
    /// The padding before the letters.
    lead: u64,
    taken: u64,
    /// What the signal had before its first `#`.
    padding: Option<Held>,
}

#[derive(Default)]
pub struct Arguments<'c> {
    /// In the order of their signals.
    streams: Vec<Stream<'c>>,
    /// How often the routine's `Shift` is repeated.
    pub shifts: u64,
    /// Whether a scan input has data.
    pub loads: bool,
}

impl<'c> Arguments<'c> {
    pub fn new(given: &'c [Assignment], routine: &Routine, signals: &Signals<'_>) -> Self {
        let mut arguments = Arguments::default();
        for source in given.iter().filter(|source| !source.letters.is_empty()) {
            let named = routine.uses.iter().any(|used| Rc::ptr_eq(&used.group, &source.group));
            let length = (source.letters.len() / source.group.members.len()) as u64;
            for (column, &member) in source.group.members.iter().enumerate() {
                let Some(signal) = member else { continue };
                let reserved = named && signals.list[signal].direction == Direction::Inout;
                let (used, outside, inside, lead, taken, padding) = Default::default();
                let stream = Stream {
                    signal,
                    source,
                    column,
                    length,
                    reserved,
                    used,
                    outside,
                    inside,
                    lead,
                    taken,
                    padding,
                };
                arguments.streams.push(stream);
            }
        }
        arguments.streams.sort_by_key(|stream| stream.signal);
        for used in &routine.uses {
            if let Some(stream) = arguments.stream(&used.group, used.signal) {
                let count = if used.in_shift { &mut stream.inside } else { &mut stream.outside };
                (*count, stream.used) = (count.saturating_add(used.times), true);
            }
        }
        let scanned = arguments.streams.iter_mut().filter(|stream| stream.inside > 0);
        let scanned = Vec::from_iter(scanned);
        let repeats = scanned
            .iter()
            .map(|stream| stream.length.saturating_sub(stream.outside).div_ceil(stream.inside));
        arguments.shifts = repeats.max().unwrap_or(0);
        for stream in scanned {
            if signals.list[stream.signal].direction == Direction::Input
                || signals.traits[stream.signal].scan_in
            {
                let wanted =
                    stream.inside.saturating_mul(arguments.shifts).saturating_add(stream.outside);
                (stream.lead, arguments.loads) = (wanted - stream.length, true);
            }
        }
        arguments
    }

    fn stream(&mut self, group: &Rc<Group>, signal: usize) -> Option<&mut Stream<'c>> {
        let first = self.streams.partition_point(|stream| stream.signal < signal);
        let own = self.streams[first..].iter_mut().take_while(|stream| stream.signal == signal);
        let same_name = |stream: &Stream<'_>| Rc::ptr_eq(&stream.source.group, group);
        own.filter(|stream| same_name(stream) || !stream.reserved)
            .min_by_key(|stream| !same_name(stream))
    }

    /// What a `#` or a `%` stands for on a signal that now has `held`, and whether it is scan data.
    pub fn next(
        &mut self,
        mark: u8,
        group: &Rc<Group>,
        signal: usize,
        held: Held,
    ) -> Option<(Held, bool)> {
        let stream = self.stream(group, signal)?;
        let padding = *stream.padding.get_or_insert(held);
        let row = stream.taken.checked_sub(stream.lead).filter(|&row| row < stream.length);
        stream.taken += u64::from(mark == b'#');
        let letter = |row: u64| {
            stream.source.letters[row as usize * stream.source.group.members.len() + stream.column]
                .0
        };
        let given = row.map_or(padding, |row| Held { letter: letter(row), origin: Origin::Data });
        Some((given, stream.inside > 0))
    }

    /// A copy of `argument`, in which a `#` for each signal hands on the rest of their data.
    pub fn forward(&mut self, argument: &Assignment) -> Assignment {
        let (group, mut letters) = (argument.group.clone(), argument.letters.clone());
        if letters.iter().all(|(letter, _)| b"#%".contains(letter)) {
            let columns = Vec::from_iter(group.members.iter().map(|member| {
                let Some(stream) = member.and_then(|signal| self.stream(&group, signal)) else {
                    return Vec::new();
                };
                let rest = stream
                    .source
                    .letters
                    .iter()
                    .skip(stream.column)
                    .step_by(stream.source.group.members.len());
                let taken = std::mem::replace(&mut stream.taken, stream.lead + stream.length);
                stream.used = true;
                rest.skip(taken.saturating_sub(stream.lead) as usize).copied().collect()
            }));
            let rows = columns.iter().map(Vec::len).min().unwrap_or(0);
            letters =
                (0..rows).flat_map(|row| columns.iter().map(move |column| column[row])).collect();
        }
        Assignment { place: argument.place, name: argument.name.clone(), group, letters }
    }

    /// Refuses data that is left over. Returns an assignment that the routine has no use for.
    pub fn finish(&self) -> Result<Option<&'c Assignment>, Problem> {
        let left =
            |stream: &&Stream<'_>| stream.used && stream.taken.max(1) < stream.lead + stream.length;
        if let Some(Stream { source, taken, .. }) = self.streams.iter().find(left) {
            let (wanted, given) =
                (source.group.members.len() as u64 * taken.max(&1), source.letters.len());
            return Err((
                source.place,
                format!("`{}` takes {wanted} values here, and is given {given}", source.name),
            ));
        }
        Ok(self.streams.iter().find(|stream| !stream.used).map(|stream| stream.source))
    }
}
