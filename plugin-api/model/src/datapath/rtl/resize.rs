//! The same datapath with wider or narrower words.

use super::{ElementId, Kind, Rtl, select_width};
use crate::datapath::mask;
use rustc_hash::FxHashSet;

impl Rtl {
    /// The width of the widest element that carries data.
    pub fn word_width(&self) -> u32 {
        let data = self.elements.iter().filter(|element| element.kind != Kind::Control);
        data.map(|element| element.width).max().unwrap_or(1)
    }

    /// A copy of a valid design whose widest words have `width` bits and the others their share
    /// of that. Single bits and control lines stay, constants are cut, and ids keep their meaning.
    pub fn resized(&self, width: u32) -> Result<Rtl, String> {
        let (mut rtl, widest) = (self.clone(), self.word_width());
        if width == widest {
            return Ok(rtl);
        }
        let scale = |bits: u32| if bits == 1 { 1 } else { (bits * width).div_ceil(widest) };
        let mut names: FxHashSet<String> = rtl.elements.iter().map(|it| it.name.clone()).collect();
        for element in rtl.elements.iter_mut().filter(|it| it.kind != Kind::Control) {
            element.width = scale(element.width);
            match &mut element.kind {
                Kind::Constant(value) | Kind::Register { reset: Some(value), .. } => {
                    *value &= mask(element.width);
                }
                Kind::Split { low } => *low = *low * width / widest,
                _ => {}
            }
        }
        for id in self.evaluation_order()?.into_iter().filter(|&id| self[id].kind == Kind::Join) {
            rtl[id].width = rtl[id].inputs.iter().map(|&input| rtl[input].width).sum();
        }
        for id in self.ids() {
            for at in 0..self[id].inputs.len() {
                let (own, given) = (rtl[id].width, rtl[rtl[id].inputs[at]].width);
                let wanted = match rtl[id].kind {
                    Kind::Join => given,
                    Kind::Split { low } => given.max(low + own),
                    Kind::Extend { .. } => given.min(own),
                    Kind::Unit(_) => scale(self[self[id].inputs[0]].width),
                    Kind::Mux if at == self[id].data_inputs().len() => select_width(at),
                    Kind::Register { .. } if at == 1 => 1,
                    _ => own,
                };
                if wanted != given {
                    rtl.refit(id, at, wanted, &mut names);
                }
            }
        }
        rtl.validate().map(|()| rtl)
    }

    fn refit(&mut self, id: ElementId, at: usize, width: u32, names: &mut FxHashSet<String>) {
        let source = self[id].inputs[at];
        let kind = match width < self[source].width {
            true => Kind::Split { low: 0 },
            false => Kind::Extend { signed: false },
        };
        let mut name = format!("{}_fit{at}", self[id].name);
        while !names.insert(name.clone()) {
            name.push('_');
        }
        let fitted = self.add(name, kind, width, &[source]);
        self[fitted].block = self[id].block.clone();
        self[id].inputs[at] = fitted;
    }
}
