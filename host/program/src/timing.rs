//! The waveform tables of our own programs.

use crate::assembler::{DIP, PULSE};
use crate::pins::Pins;
use crate::{Event, Table, Waveform};
use kensa_model::protocol::{Action, Step, Time, Timing};
use kensa_model::{Logic, NetId, Netlist};
use rustc_hash::FxHashMap;

/// For each clock that must wait, how many others pulse before it.
///
/// Where a chain crosses clocks without a lockup latch, the receiving clock goes first, so that no
/// skew lets a bit run through two cells. Clocks that cross both ways cannot be ordered, and stay
/// together; the virtual tester then finds the race.
fn ranks(crossings: &[(NetId, NetId)]) -> FxHashMap<NetId, u64> {
    let mut ranks = FxHashMap::default();
    for _ in 0..=crossings.len() {
        let mut settled = true;
        for &(launching, receiving) in crossings {
            let least = ranks.get(&receiving).map_or(1, |rank| rank + 1);
            if ranks.get(&launching).is_none_or(|&rank| rank < least) {
                ranks.insert(launching, least);
                settled = false;
            }
        }
        if settled {
            return ranks;
        }
    }
    FxHashMap::default()
}

fn pulse(letter: u8, [start, end]: [Time; 2]) -> Waveform {
    let [rest, active] = [letter == DIP, letter != DIP].map(|level| Event::Drive(level.into()));
    Waveform { letter, events: vec![(Time(0), rest), (start, active), (end, rest)] }
}

/// One table under each of `names`, all alike, with the pulses of `steps`.
pub fn tables<'s>(
    netlist: &Netlist,
    pins: &Pins,
    timing: Timing,
    steps: impl Iterator<Item = &'s Step>,
    names: &[&str],
) -> Result<Vec<Table>, String> {
    let Timing { period, strobe, rise, fall } = timing;
    let once = |letter, time, event| Waveform { letter, events: vec![(time, event)] };
    let drives = [(b'0', Logic::Zero), (b'1', Logic::One), (b'N', Logic::X)];
    let drives = drives.map(|(letter, level)| once(letter, Time(0), Event::Drive(level)));
    let [low, high] = [(b'L', false), (b'H', true)]
        .map(|(letter, level)| once(letter, strobe, Event::Expect(level)));
    let mut waveforms = vec![drives.to_vec(); pins.first_output];
    waveforms
        .resize(pins.signals.len(), vec![low, high, Waveform { letter: b'X', events: Vec::new() }]);

    // Every rise comes before every fall, so falling-edge cells keep their place in the order.
    let ranks = ranks(&netlist.annotations.test.crossings);
    let last = ranks.values().copied().max().unwrap_or(0);
    let step = ((fall.0 - rise.0) / 2).min((period.0 - fall.0) / (2 * last + 1));
    if step == 0 && last > 0 {
        return Err(
            "a chain crosses clocks, and the period leaves no room to pulse them in turn".into()
        );
    }
    let delays: FxHashMap<usize, u64> =
        ranks.iter().map(|(&clock, rank)| (pins.input(clock), rank * step)).collect();
    for clock in pins.clocks(netlist) {
        let delay = delays.get(&clock).copied().unwrap_or(0);
        waveforms[clock]
            .push(pulse(PULSE, [Time(rise.0 + delay), Time(fall.0 + last * step + delay)]));
    }
    let signals = pins.by_name();
    for (pin, action) in steps.flat_map(|step| &step.actions) {
        let (Action::Pulse(level), Some(&signal)) = (action, signals.get(pin.as_str())) else {
            continue;
        };
        let letter = if *level { PULSE } else { DIP };
        if waveforms[signal].iter().all(|known| known.letter != letter) {
            waveforms[signal].push(pulse(letter, [rise, fall]));
        }
    }
    let table =
        |name| Table { name: format!("_{name}_WFT_"), period, waveforms: waveforms.clone() };
    Ok(names.iter().map(table).collect())
}

/// The same waveforms for a cycle in which no delay is to show.
pub fn slow(table: &Table) -> Table {
    const TIMES_AS_LONG: u64 = 4;
    let stretch = |time: &mut Time| time.0 = time.0.saturating_mul(TIMES_AS_LONG);
    let mut table = Table { name: "_slow_WFT_".into(), ..table.clone() };
    let events = table.waveforms.iter_mut().flatten().flat_map(|waveform| &mut waveform.events);
    events.for_each(|(time, _)| stretch(time));
    stretch(&mut table.period);
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn receivers_go_first_unless_crossings_form_a_ring() {
        let [a, b, c] = [0, 1, 2].map(NetId);
        let ranks_of = |crossings: &[(NetId, NetId)]| {
            [a, b, c].map(|it| ranks(crossings).get(&it).copied().unwrap_or(0))
        };
        assert_eq!(ranks_of(&[(a, b), (b, c)]), [2, 1, 0]);
        assert_eq!(ranks_of(&[(a, b), (b, a)]), [0, 0, 0]);
    }
}
