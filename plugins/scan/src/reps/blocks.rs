//! Cuts a hierarchy into blocks, each a design of its own.

use kensa_plugin::model::Rng;
use kensa_plugin::model::datapath::{ElementId, Kind, Rtl};
use std::collections::BTreeMap;

pub struct Block {
    pub name: String,
    /// The block alone. Its elements are named by number, so that equal blocks are equal here.
    pub rtl: Rtl,
    /// For each of its registers, the position among those of the whole design.
    pub registers: Vec<usize>,
    /// For each of its registers, whether it reaches an output of the block within a cycle.
    pub output_registers: Vec<bool>,
}

/// The instances `levels` below the top, and what lies above them; those without logic are left out.
pub fn split(rtl: &Rtl, levels: usize) -> Vec<Block> {
    let mut members = BTreeMap::<&str, Vec<ElementId>>::new();
    let is_port = |kind| {
        matches!(
            kind,
            Kind::Input | Kind::Output | Kind::Control | Kind::Status | Kind::Constant(_)
        )
    };
    for id in rtl.ids().filter(|&id| !is_port(rtl[id].kind)) {
        let path = &rtl[id].block;
        let end = path.match_indices('/').nth(levels - 1).map_or(path.len(), |it| it.0);
        members.entry(&path[..end]).or_default().push(id);
    }
    members.retain(|_, members| members.iter().any(|&id| rtl.area(id) > 0));
    let (readers, registers) = (rtl.readers(), Vec::from_iter(rtl.registers()));
    let block = |(name, members): (&str, Vec<ElementId>)| {
        let is_shown = |id: ElementId| {
            readers[id.index()].iter().any(|it| members.binary_search(&it.0).is_err())
        };
        let alone = extract(rtl, &members, is_shown);
        Block {
            name: if name.is_empty() { rtl.name.clone() } else { name.into() },
            registers: members.iter().filter_map(|id| registers.binary_search(id).ok()).collect(),
            output_registers: output_registers(&alone),
            rtl: alone,
        }
    };
    members.into_iter().map(block).collect()
}

fn extract(rtl: &Rtl, members: &[ElementId], is_shown: impl Fn(ElementId) -> bool) -> Rtl {
    fn add(alone: &mut Rtl, kind: Kind, width: u32, inputs: &[ElementId]) -> ElementId {
        alone.add(format!("e{}", alone.elements.len()), kind, width, inputs)
    }
    let mut alone = Rtl::new("block");
    let mut ids: BTreeMap<_, _> =
        members.iter().map(|&id| (id, add(&mut alone, rtl[id].kind, rtl[id].width, &[]))).collect();
    for (at, &id) in members.iter().enumerate() {
        for &input in &rtl[id].inputs {
            let kind = Some(rtl[input].kind)
                .filter(|it| matches!(it, Kind::Constant(_)))
                .unwrap_or(Kind::Input);
            let inner =
                *ids.entry(input).or_insert_with(|| add(&mut alone, kind, rtl[input].width, &[]));
            alone.elements[at].inputs.push(inner);
        }
        if is_shown(id) {
            add(&mut alone, Kind::Output, rtl[id].width, &[ElementId::new(at)]);
        }
    }
    let count = alone.registers().count();
    crate::partial::mark(&mut alone, &vec![false; count]);
    alone
}

fn output_registers(block: &Rtl) -> Vec<bool> {
    let (mut seen, mut open) =
        (vec![false; block.elements.len()], Vec::from_iter(block.all(Kind::Output)));
    while let Some(id) = open.pop() {
        if !std::mem::replace(&mut seen[id.index()], true) && !block[id].is_register() {
            open.extend(&block[id].inputs);
        }
    }
    block.registers().map(|id| seen[id.index()]).collect()
}

impl Block {
    /// A hash of the structure, and of the settings under which its library is made.
    pub fn key(&self, settings: &str) -> String {
        let elements =
            self.rtl.elements.iter().map(|it| format!("{:?}{}{:?}", it.kind, it.width, it.inputs));
        let hash = elements.chain([settings.into()]).flat_map(String::into_bytes);
        format!(
            "{:016x}",
            hash.fold(0, |hash: u64, byte| Rng::mix(hash.wrapping_add(1) ^ u64::from(byte)))
        )
    }
}
