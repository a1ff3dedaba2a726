//! Procedure files, ours and a commercial tool's.

use crate::random::{CHIP, PINS, program};
use crate::{netlist, no_files, source};
use kensa_formats::programs::spf;
use kensa_model::Rng;
use kensa_model::protocol::{Action, Origin, PinRole, Protocol, Role, Step, Time, Timing};

fn role(pin: &str, role: Role) -> PinRole {
    PinRole { pin: pin.into(), role, origin: Origin::User }
}

/// Steps in which each level that is set is new.
fn steps(rng: &mut Rng) -> Vec<Step> {
    let mut enabled = true;
    let step = |_| {
        let mut actions = Vec::from_iter(rng.flip().then(|| ("clk".into(), Action::Pulse(true))));
        if rng.flip() {
            enabled = !enabled;
            actions.push(("scan_en".into(), Action::Set(enabled)));
        }
        actions.extend(rng.flip().then(|| (PINS[4].into(), Action::Pulse(rng.flip()))));
        Step { actions, repeats: 1 + rng.below(3) as u32 }
    };
    (0..3).map(step).filter(|step| step.repeats < 3 || !step.actions.is_empty()).collect()
}

#[test]
fn a_protocol_that_is_written_and_read_is_the_same() {
    let chip = netlist(CHIP);
    for seed in 0..200 {
        let (rng, mut protocol) = (&mut Rng::new(seed), Protocol::default());
        let level = rng.flip();
        let others = [
            &[][..],
            &[Role::Reset(level)],
            &[Role::Hold(level)],
            &[Role::Shift(level)],
            &[Role::Reset(level), Role::Free],
            &[Role::Reset(level), Role::Hold(!level)],
        ];
        let fixed = [
            (2, Role::ScanIn(0)),
            (5, Role::ScanOut(0)),
            (3, Role::ScanIn(1)),
            (6, Role::ScanOut(1)),
            (0, Role::Clock),
            (1, Role::Enable(true)),
        ];
        protocol.roles.extend(fixed.map(|(pin, own)| role(PINS[pin], own)));
        protocol
            .roles
            .extend(others[rng.below(others.len())].iter().map(|&own| role(PINS[4], own)));
        protocol.timing = Timing::with_period(Time(1000 + rng.below(1 << 20) as u64));
        [protocol.setup, protocol.before_shift, protocol.after_shift] =
            [(); 3].map(|()| steps(rng));
        let (text, mut warnings) = (spf::write(&protocol, &program(0)).unwrap(), Vec::new());
        assert!(spf::recognise(&text));
        let again = spf::read(&source("t.spf", &text), &chip, &no_files, &mut warnings);
        assert_eq!((again, warnings), (Ok(protocol), Vec::new()), "{text}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_protocol_of_a_commercial_tool_is_read() {
    let corpus = std::env::var("KENSA_CORPUS").expect("set KENSA_CORPUS to the corpus folder");
    let text = std::fs::read_to_string(format!("{corpus}/protocols/riscv_core_scan.spf")).unwrap();
    // Its netlist is not public, so an empty one with the same ports stands in.
    let declared = text.split_once("Signals {").unwrap().1.split_once("SignalGroups").unwrap().0;
    let words = Vec::from_iter(declared.split('"'));
    let ports = words[1..].chunks(2).map(|pair| {
        format!(
            "{} \\{} ",
            if pair[1].trim().starts_with("In") { "input" } else { "output" },
            pair[0]
        )
    });
    let core = netlist(&format!("module core ({}); endmodule", Vec::from_iter(ports).join(", ")));
    let mut warnings = Vec::new();
    let protocol = spf::read(&source("t.spf", &text), &core, &no_files, &mut warnings).unwrap();
    assert!(spf::recognise(&text) && warnings.is_empty(), "{warnings:?}");
    let (ends, others) = protocol.roles.split_at(32);
    assert_eq!(
        ends[12..14],
        [role("test_si7", Role::ScanIn(6)), role("data_we_o", Role::ScanOut(6))]
    );
    let expected = [
        ("clk_i", Role::Clock),
        ("rst_ni", Role::Reset(false)),
        ("test_en_i", Role::Enable(true)),
        ("test_mode_tp", Role::Hold(true)),
    ];
    assert!(
        others.len() == 4 && expected.iter().all(|&(pin, own)| others.contains(&role(pin, own))),
        "{others:?}"
    );
    let idle = Step { actions: Vec::new(), repeats: 1 };
    assert_eq!(
        (protocol.timing, protocol.setup.len(), protocol.before_shift),
        (Timing::default(), 2, vec![idle])
    );
}
