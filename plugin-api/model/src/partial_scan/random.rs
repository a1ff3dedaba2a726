//! Random datapaths, for the property tests of methods that change RTL.

use super::RtlBuilder;
use crate::Rng;
use crate::datapath::{ElementId, Kind, Operator, Rtl};

/// A small valid design without a controller, whose words have mixed widths. Its registers may
/// form loops and may hold, and its selects are control lines or data.
pub fn random_datapath(rng: &mut Rng) -> Rtl {
    let mut builder = RtlBuilder::new(Rtl::new("random"));
    let widths = [(); 3].map(|()| 1 + rng.below(12) as u32);
    let (inputs, registers) = (1 + rng.below(3), 1 + rng.below(7));
    let kind = |at: usize| {
        if at < inputs { Kind::Input } else { Kind::Register { scanned: false, reset: None } }
    };
    let mut words = Vec::from_iter(
        (0..inputs + registers).map(|at| builder.add("w", kind(at), widths[rng.below(3)], &[])),
    );
    for at in inputs..inputs + registers {
        let (register, width) = (words[at], builder.rtl[words[at]].width);
        let mut data =
            pick(&mut builder, if rng.flip() { &words[..at] } else { &words }, width, rng);
        for _ in 0..rng.below(3) {
            let other = pick(&mut builder, &words, width, rng);
            let operator = Operator::ALL[rng.below(Operator::ALL.len())];
            let result = match rng.flip() {
                true => builder.add(
                    "unit",
                    Kind::Unit(operator),
                    operator.result_width(width),
                    &[data, other][..operator.arity()],
                ),
                false => {
                    let select = line(&mut builder, &words, rng);
                    builder.add("mux", Kind::Mux, width, &[data, other, select])
                }
            };
            words.extend(rng.flip().then_some(result));
            data = pick(&mut builder, &[result], width, rng);
        }
        let load = (rng.below(3) == 0).then(|| line(&mut builder, &words, rng));
        builder.rtl[register].inputs = [data].into_iter().chain(load).collect();
    }
    for _ in 0..=rng.below(2) {
        let width = widths[rng.below(3)];
        let shown = pick(&mut builder, &words[inputs..], width, rng);
        builder.add("y", Kind::Output, width, &[shown]);
    }
    builder.rtl
}

fn line(builder: &mut RtlBuilder, words: &[ElementId], rng: &mut Rng) -> ElementId {
    if rng.below(4) == 0 {
        pick(builder, words, 1, rng)
    } else {
        builder.add("line", Kind::Control, 1, &[])
    }
}

/// One of `words`, cut, extended or joined with another to `width` bits.
fn pick(builder: &mut RtlBuilder, words: &[ElementId], width: u32, rng: &mut Rng) -> ElementId {
    let [word, other] = [(); 2].map(|()| words[rng.below(words.len())]);
    let has = builder.rtl[word].width;
    if has >= width {
        let low = rng.below((has - width + 1) as usize) as u32;
        builder.gather("part", &Vec::from_iter((low..low + width).map(|bit| (word, bit))))
    } else if rng.flip() {
        builder.add("wide", Kind::Extend { signed: rng.flip() }, width, &[word])
    } else {
        let filler = (0..width - has).map(|bit| (other, bit % builder.rtl[other].width));
        let bits = Vec::from_iter(filler.chain((0..has).map(|bit| (word, bit))));
        builder.gather("joined", &bits)
    }
}
