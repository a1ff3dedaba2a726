//! The codec's gates. With its pin off, the pieces are the old chains again.

use crate::{CLEAR, FEEDBACK, LATCH, ON, Plan, STAGES};
use kensa_plugin::edit::Wire;
use kensa_plugin::prelude::*;

pub fn edits(plan: &Plan, netlist: &Netlist) -> Edits {
    let (mut edits, ports) = (Edits::new(), &netlist.annotations.test.ports);
    let [on, clear] = [ON, CLEAR].map(|pin| edits.test_input(pin, Some(false)));
    let latch = plan.has_masks.then(|| edits.test_input(LATCH, Some(false)));
    let keep = edits.gate("codec_keep", Gate::Not, &[clear]);
    let mut register = NewFlop::default();
    register.near = Some(netlist.annotations.test.chains[0].cells[0].flop.into());

    let state: [Wire; STAGES] = std::array::from_fn(|_| edits.later("codec_lfsr"));
    let kept = state.map(|stage| edits.gate("codec_lfsr_kept", Gate::And, &[stage, keep]));
    for (stage, &name) in state.iter().enumerate() {
        let mut sources = Vec::from_iter(stage.checked_sub(1).map(|before| kept[before]));
        sources.extend(FEEDBACK.contains(&stage).then_some(kept[STAGES - 1]));
        sources.extend(plan.injected(stage).map(|channel| Wire::from(ports[channel].input)));
        let next = if let [only] = sources[..] {
            only
        } else {
            edits.gate("codec_lfsr_next", Gate::Xor, &sources)
        };
        edits.flop(name, next, register);
    }
    for (pieces, ports) in plan.cut(netlist).iter().zip(ports) {
        let (mut end, mut shown) = (Wire::from(ports.input), Vec::new());
        for (piece, cells) in pieces {
            let spread = edits.gate(
                "codec_spread",
                Gate::Xor,
                &plan.taps(*piece, false).map(|stage| kept[stage]),
            );
            let head = edits.mux("codec_piece_in", on, spread, end);
            end = edits.stitch("codec_piece_out", head, cells);
            shown.push(latch.map_or(end, |latch| {
                let mask = edits.later("codec_mask");
                let fresh = edits.gate(
                    "codec_mask_new",
                    Gate::Xor,
                    &plan.taps(*piece, true).map(|stage| kept[stage]),
                );
                let next = edits.mux("codec_mask_next", latch, fresh, mask);
                edits.flop(mask, next, register);
                edits.gate("codec_masked", Gate::And, &[end, mask])
            }));
        }
        let sum = edits.gate("codec_compacted", Gate::Xor, &shown);
        let out = edits.mux("codec_channel_out", on, sum, end);
        edits.drive_output(&netlist.outputs[ports.output].name, out);
    }
    edits
}
