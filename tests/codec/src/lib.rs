//! Cuts each scan chain into pieces behind an LFSR and an XOR, and tells the host the maps.

mod access;
mod hardware;
mod probes;

use kensa_plugin::prelude::*;

/// The stages of the LFSR, and those that its last one feeds back into: x^32 + x^22 + x^2 + x + 1.
const STAGES: usize = 32;
const FEEDBACK: [usize; 4] = [0, 1, 2, 22];

/// The test pins: the codec is in use; the LFSR forgets its state; the masks take new values.
const ON: &str = "codec_on";
const CLEAR: &str = "codec_clear";
const LATCH: &str = "codec_latch";

/// What both the hardware and its maps follow.
struct Plan {
    /// The pieces of each chain.
    pieces: usize,
    channels: usize,
    has_masks: bool,
}

impl Plan {
    /// The channel that is added into a stage, if any.
    fn injected(&self, stage: usize) -> Option<usize> {
        const SPACING: usize = 4;
        stage.is_multiple_of(SPACING).then_some(stage / SPACING % self.channels)
    }

    /// The three stages whose XOR feeds a piece, or its mask.
    fn taps(&self, piece: usize, for_mask: bool) -> [usize; 3] {
        let mut stages: [usize; STAGES] = std::array::from_fn(|stage| stage);
        Rng::new(2 * piece as u64 + u64::from(for_mask)).shuffle(&mut stages);
        [stages[0], stages[1], stages[2]]
    }

    /// For each chain, its pieces of nearly equal length, each with its number in the design.
    fn cut(&self, netlist: &Netlist) -> Vec<Vec<(usize, Vec<NetId>)>> {
        let chains = netlist.annotations.test.chains.iter().enumerate().map(|(channel, chain)| {
            let bound = |piece: usize| piece * chain.cells.len() / self.pieces;
            let cells = |piece: usize| {
                chain.cells[bound(piece)..bound(piece + 1)].iter().map(|cell| cell.flop).collect()
            };
            (0..self.pieces).map(|piece| (channel * self.pieces + piece, cells(piece))).collect()
        });
        chains.collect()
    }
}

fn spec() -> PassSpec {
    PassSpec::new("codec", "Put the scan chains behind a decompressor and a compactor")
        .needs("netlist")
        .makes("netlist")
        .makes("test-access")
        .param(
            "pieces",
            ParamKind::integer(1..=1000),
            "4",
            "Into how many short chains each is cut.",
        )
        .param(
            "masks",
            ParamKind::Flag,
            "false",
            "Let each pattern keep any short chain from the compactor.",
        )
}

fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let netlist = design.get::<Netlist>()?;
    let (chains, channels) =
        (&netlist.annotations.test.chains, netlist.annotations.test.ports.len());
    let plan = Plan { pieces: params.get("pieces")?, channels, has_masks: params.get("masks")? };
    if !(1..=8).contains(&channels) || chains.iter().any(|chain| chain.cells.len() < plan.pieces) {
        return Err("it needs 1 to 8 chains, each with a cell for every piece".into());
    }
    design.edit(&hardware::edits(&plan, &netlist))?;
    let access = access::describe(&plan, &design.get()?);
    design.set(&access)?;
    Ok(Report::new().metric("cells", access.cells.len()).metric("bits", access.bits))
}

kensa_plugin::plugin!((spec, run), (probes::spec, probes::run));
