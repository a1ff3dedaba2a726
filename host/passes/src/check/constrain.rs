//! The `constrain` pass.

use crate::check::rules::{describe_chains, describe_pins};
use crate::lists::{assignments, words};
use kensa_core::{Context, Design, Error, Result, did_you_mean};
use kensa_formats::netlists::matches_pattern;
use kensa_model::cells::View;
use kensa_model::protocol::{Origin, PinRole, Protocol, Role};
use kensa_model::{Netlist, ParamKind, Params, PassSpec, Patterns, Report, row};
use kensa_program::{Program, protocol_of, signals_of};
use std::sync::Arc;

pub fn spec() -> PassSpec {
    PassSpec::new("constrain", "Declare test pins that their wiring and names do not reveal")
        .help(
            "Clocks, resets and chains are then traced again. A netlist of plain gates becomes the \
             design that `-o FILE.v` would write, with a clock pin.",
        )
        .optional(
            "hold",
            ParamKind::Text,
            "Inputs that keep a value throughout the test, as in tm=1,sleep=0.",
        )
        .optional(
            "free",
            ParamKind::Text,
            "Resets and other held inputs that patterns may set while they capture.",
        )
        .optional("clock", ParamKind::Text, "Clock inputs.")
        .optional(
            "scan-enable",
            ParamKind::Text,
            "Scan enables with the values that shift, as in shift=1.",
        )
        .optional(
            "undriven",
            ParamKind::Text,
            "Inputs that the tester cannot drive, and new patterns leave unknown; * matches anything \
             but a test pin.",
        )
        .optional(
            "mask",
            ParamKind::Text,
            "Outputs that new patterns do not compare, except to unload a chain; * matches anything.",
        )
        .needs("netlist")
        .makes("netlist")
        .may_make("protocol")
        .may_make("patterns")
        .may_make("program")
}

/// The netlist, traced again under these roles.
pub fn apply(netlist: &Netlist, roles: &[PinRole]) -> Result<Netlist> {
    let lifted = netlist.lift();
    let mut structure = lifted.structure;
    let names = |wires: Vec<_>| {
        Vec::from_iter(
            wires
                .into_iter()
                .map(|wire: kensa_model::cells::WireId| (&structure.wires[wire.index()], wire)),
        )
    };
    let inputs = names(lifted.inputs.into_iter().chain(lifted.clock).chain(lifted.reset).collect());
    let outputs = names(lifted.outputs);
    let is_scan_input = |pin: &String| {
        roles.iter().any(|other| other.pin == *pin && matches!(other.role, Role::ScanIn(_)))
            || netlist.annotations.test.ports.iter().any(|ports| netlist[ports.input].name == *pin)
    };
    let constraints = &mut structure.constraints;
    // The first value given for an input counts, so the newest go in front.
    for PinRole { pin, role, .. } in roles.iter().rev() {
        let (ports, what) = if matches!(role, Role::ScanOut(_) | Role::Masked) {
            (&outputs, "output")
        } else {
            (&inputs, "input")
        };
        let &(_, wire) = ports.iter().find(|(name, _)| *name == pin).ok_or_else(|| {
            let hint = did_you_mean(pin, ports.iter().map(|(name, _)| name));
            Error::Usage(format!("`{pin}` is not an {what}{hint}"))
        })?;
        match *role {
            Role::Hold(level) => constraints.held.insert(0, (wire, level)),
            Role::Enable(level) => constraints.scan_enables.insert(0, (wire, level)),
            // Inputs rest at 0 during shift unless they are told otherwise.
            Role::Shift(level) if level && !is_scan_input(pin) => {
                constraints.scan_enables.insert(0, (wire, level));
                constraints.free.push(wire);
            }
            Role::Free => constraints.free.push(wire),
            Role::Clock => constraints.clocks.insert(0, wire),
            Role::ScanOut(_) => constraints.scan_outputs.push(wire),
            _ => {}
        }
    }
    let mut fresh = structure.lower(View::Test)?;
    if fresh.annotations.test.chains.is_empty() {
        fresh.flops.iter_mut().zip(&netlist.flops).for_each(|(new, old)| new.scanned = old.scanned);
    }
    Ok(fresh)
}

fn spell(role: Role) -> String {
    let level = |what: &str, level: bool| format!("{what} {}", u8::from(level));
    match role {
        Role::Clock => "clock".into(),
        Role::Reset(it) => level("resets at", it),
        Role::Enable(it) => level("shifts at", it),
        Role::Hold(it) => level("held at", it),
        Role::Shift(it) => level("during shift at", it),
        Role::ScanIn(_) => "scan input".into(),
        Role::ScanOut(_) => "scan output".into(),
        Role::Undriven => "undriven".into(),
        Role::Masked => "masked".into(),
        _ => "free in capture".into(),
    }
}

/// Each declared role that the netlist's pins do not have, in words.
pub fn unmet<'a>(declared: &'a Protocol, found: &'a Protocol) -> impl Iterator<Item = String> + 'a {
    let is_met = |wanted: &PinRole| {
        let mut own = found.roles.iter().filter(|it| it.pin == wanted.pin);
        match wanted.role {
            Role::Shift(_) if own.clone().any(|it| matches!(it.role, Role::ScanIn(_))) => true,
            Role::Shift(false) if own.clone().next().is_none() => true,
            Role::Masked => true,
            Role::Undriven => own.all(|it| matches!(it.role, Role::Undriven | Role::Free)),
            Role::Clock => own.any(|it| matches!(it.role, Role::Clock | Role::Hold(_))),
            Role::Free => {
                own.clone().next().is_none()
                    || own.any(|it| matches!(it.role, Role::Free | Role::Shift(_)))
            }
            Role::Shift(level) => {
                own.any(|it| [Role::Shift(level), Role::Enable(level)].contains(&it.role))
            }
            role => own.any(|it| spell(it.role) == spell(role)),
        }
    };
    declared.roles.iter().filter(move |role| !is_met(role)).map(|PinRole { pin, role, .. }| {
        format!(
            "`{pin}` is declared as `{}`, which the netlist does not bear out; run `check`",
            spell(*role)
        )
    })
}

/// Adds each test pin's role, and how that is known.
pub fn describe_roles(report: Report, netlist: &Netlist, design: &kensa_core::Design) -> Report {
    let protocol = protocol_of(netlist, &design.find().unwrap_or_default());
    let rows = protocol.roles.into_iter().map(|PinRole { pin, role, origin }| {
        let known = match origin {
            Origin::User => "declared",
            Origin::Built => "built",
            Origin::Named => "guessed from its name",
            _ => "traced",
        };
        row![pin, spell(role), known]
    });
    report.table("protocol", &["pin", "role", "known"], rows)
}

/// The roles that `undriven` and `mask` give. A bus may go by its name alone.
fn limits(params: &Params, netlist: &Netlist, protocol: &Protocol) -> Result<Vec<PinRole>> {
    let ([inputs, outputs], known) = (signals_of(netlist), protocol_of(netlist, protocol).roles);
    let mut roles = Vec::new();
    for (key, role, signals) in
        [("undriven", Role::Undriven, inputs), ("mask", Role::Masked, outputs)]
    {
        let names = || signals.iter().map(|signal| &signal.name);
        let is_needed = |pin: &str| {
            role == Role::Undriven && known.iter().any(|it| it.pin == pin && it.role != role)
        };
        for word in words(params, key) {
            let is_meant = |pin: &&String| {
                matches_pattern(word, pin)
                    || pin.strip_prefix(word).is_some_and(|it| it.starts_with('['))
            };
            let (needed, meant): (Vec<_>, Vec<_>) =
                names().filter(is_meant).partition(|it| is_needed(it));
            if let (Some(pin), true) = (needed.first(), meant.is_empty()) {
                return Err(Error::Usage(format!(
                    "the test needs `{pin}`, so the tester must drive it"
                )));
            } else if meant.is_empty() {
                let (what, hint) = (
                    if role == Role::Masked { "output" } else { "input" },
                    did_you_mean(word, names()),
                );
                return Err(Error::Usage(format!(
                    "`{key}` has `{word}`, which is no {what}{hint}"
                )));
            }
            roles.extend(meant.into_iter().map(|pin| PinRole {
                pin: pin.clone(),
                role,
                origin: Origin::User,
            }));
        }
    }
    Ok(roles)
}

/// Puts the netlist in the design. Patterns and their program stay if their columns mean what they did.
fn replace(design: &mut Design, fresh: Netlist) -> Result<()> {
    let old = design.get::<Netlist>()?;
    let fits = |patterns: &Arc<Patterns>| {
        let columns = |netlist| patterns.launch.columns(netlist);
        columns(&old) == columns(&fresh) && old.observed_names().eq(fresh.observed_names())
    };
    let patterns = design.find().filter(fits);
    let program = design.find::<Program>().filter(|_| patterns.is_some());
    design.set(fresh);
    patterns.into_iter().for_each(|kept| design.set(Patterns::clone(&kept)));
    program.into_iter().for_each(|kept| design.set(Program::clone(&kept)));
    Ok(())
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let params = context.params;
    let levels = |key, role: fn(bool) -> Role| -> Result<Vec<(&str, Role)>> {
        Ok(assignments(params, key)?.into_iter().map(|(pin, level)| (pin, role(level))).collect())
    };
    let pins = |key, role| words(params, key).map(move |pin| (pin, role));
    let roles = (levels("hold", Role::Hold)?.into_iter())
        .chain(levels("scan-enable", Role::Enable)?)
        .chain(pins("free", Role::Free))
        .chain(pins("clock", Role::Clock));
    let roles = Vec::from_iter(roles.map(|(pin, role)| PinRole {
        pin: pin.into(),
        role,
        origin: Origin::User,
    }));
    let fresh = apply(&*context.design.get()?, &roles)?;
    let mut protocol = Protocol::clone(&context.design.find().unwrap_or_default());
    protocol.roles.splice(..0, roles);
    let limits = limits(params, &fresh, &protocol)?;
    protocol.roles.extend(limits);
    context.design.set(protocol);
    let report = describe_chains(describe_pins(Report::new(), &fresh), &fresh);
    let report = describe_roles(report, &fresh, context.design);
    replace(context.design, fresh)?;
    Ok(report)
}
