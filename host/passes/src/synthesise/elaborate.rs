//! The passes `build-rtl` and `elaborate`.

use kensa_core::{Context, Design, Result};
use kensa_model::datapath::{Rtl, build_rtl};
use kensa_model::{ParamKind, PassSpec, Report};
use kensa_synth::datapath::{Options, elaborate, size};

pub fn build_spec() -> PassSpec {
    PassSpec::new("build-rtl", "Build the datapath and controller of a binding")
        .help("`bind` does this itself. It is for a plugin that supplies only a binding.")
        .needs("behaviour")
        .needs("schedule")
        .needs("binding")
        .makes("rtl")
        .makes("fsm")
}

pub fn build(context: &mut Context<'_>) -> Result<Report> {
    let design = &mut *context.design;
    let built = build_rtl(&*design.get()?, &*design.get()?, &*design.get()?)?;
    set_rtl(design, built.rtl);
    Ok(Report::new().metric("registers", built.registers.len()).metric("units", built.units.len()))
}

pub fn spec() -> PassSpec {
    PassSpec::new("elaborate", "Turn RTL into gates")
        .help(
            "Each gate remembers its RTL element. Don't-cares of control words become 0.",
        )
        .needs("rtl")
        .makes("netlist")
        .optional(
            "width",
            ParamKind::integer(2..=256),
            "Scale the words so that the widest has this many bits.",
        )
        .param(
            "controller",
            ParamKind::Flag,
            "true",
            "Build the controller. Without it, control lines are inputs and status lines outputs.",
        )
        .param("scan", ParamKind::choice(&["auto", "marked"]), "auto", "With marked, only the registers marked as scanned are. With auto, every flip-flop is, unless a register is marked or a pass chose to mark none.")
        .param(
            "ports",
            ParamKind::Flag,
            "false",
            "Buffer each port of each element, so that faults can be traced to ports.",
        )
        .param(
            "reset-pin",
            ParamKind::Flag,
            "false",
            "Reset through gates and an input, instead of noting a reset value on each flip-flop.",
        )
}

/// The design's RTL at the width that the parameter `width` asks for.
pub fn sized_rtl(context: &Context<'_>) -> Result<Rtl> {
    let rtl = context.design.get::<Rtl>()?;
    Ok(rtl.resized(context.params.optional("width")?.unwrap_or(rtl.word_width()))?)
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    const BYTES_A_NET: u64 = 160;
    let rtl = sized_rtl(context)?;
    let mut options = Options::default();
    options.controller = context.params.get("controller")?;
    options.ports = context.params.get("ports")?;
    options.reset_pin = context.params.get("reset-pin")?;
    context.session.afford(size(&rtl).saturating_mul(BYTES_A_NET), "the gates")?;
    let mut netlist = elaborate(&rtl, options)?;
    let is_chosen = context.design.get::<Rtl>()?.partial_scan || netlist.scanned().next().is_some();
    if !is_chosen && context.params.text("scan") == Some("auto") {
        netlist.flops.iter_mut().for_each(|flop| flop.scanned = true);
    }
    let report = Report::new()
        .metric("width", rtl.word_width())
        .metric("inputs", netlist.inputs.len())
        .metric("outputs", netlist.outputs.len())
        .metric("flops", netlist.flops.len())
        .metric("gates", netlist.gate_count());
    context.design.set(netlist);
    Ok(report)
}

/// Sets the RTL, and its controller as the design's state machine.
pub fn set_rtl(design: &mut Design, rtl: Rtl) {
    let controller = rtl.controller.clone();
    design.set(rtl);
    controller.into_iter().for_each(|fsm| design.set(fsm));
}
