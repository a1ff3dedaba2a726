//! Asks the services, and reports what they say, so that tests can judge it.

use kensa_plugin::access::{Access, Action, Protocol, Script, Stage, Step};
use kensa_plugin::faults::{ConditionalFaults, Cube, Faults};
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    let ways = [
        "cubes",
        "tester",
        "script",
        "set-up",
        "drop-term",
        "flip-cell",
        "no-procedure",
        "wrong-bit",
    ];
    PassSpec::new("probe", "Use one service, or spoil the test access")
        .needs("netlist")
        .may_make("patterns")
        .may_make("protocol")
        .may_make("test-access")
        .may_make("test-script")
        .param("how", ParamKind::choice(&ways), "cubes", "Which.")
        .param("expect", ParamKind::Text, "", "What the script expects at the first scan output.")
}

/// A row for each fault: its name, and its cube with `X` in the other columns, or why it has none.
fn cubes(design: &Design, netlist: &Netlist) -> Result<Report> {
    let (plain, model) = (
        design.faults(Collapse::None).faults,
        design.find::<ConditionalFaults>()?.unwrap_or_default(),
    );
    let names = plain
        .iter()
        .map(|fault| fault.name(netlist))
        .chain(model.faults.iter().map(|own| own.name.clone()));
    let cubes = design.cubes(Launch::None, Faults::new(&plain, &model.faults), &[], None);
    let rows = names.zip(cubes).map(|(name, cube)| match cube {
        Cube::Test(cube) => {
            let mut row = vec![Logic::X; netlist.controlled().count()];
            cube.into_iter().for_each(|(column, value)| row[column as usize] = value.into());
            row![name, String::from_iter(row.into_iter().map(Logic::to_char))]
        }
        Cube::Untestable => row![name, "untestable"],
        Cube::Aborted => row![name, "aborted"],
    });
    Ok(Report::new().table("cubes", &["fault", "cube"], rows))
}

/// For faults of the function, the failing patterns and compares by fault simulation and on the
/// virtual tester. A fault that a shift can meet would fail more on the tester.
fn tester(design: &Design, netlist: &Netlist) -> Result<Report> {
    const FAULTS: usize = 40;
    let test = &netlist.annotations.test;
    let is_inner =
        |net: &NetId| netlist[*net].gate.is_logic() && !netlist[*net].name.contains("codec");
    let mut wires = design.data_wires();
    wires.retain(|net| is_inner(net) && test.ports.iter().all(|ports| ports.input != *net));
    let mut rng = kensa_plugin::rng();
    rng.shuffle(&mut wires);
    let faults = Vec::from_iter(
        wires.iter().take(FAULTS).map(|&net| Fault { line: Line::Stem(net), stuck: rng.flip() }),
    );
    let (firsts, lists) = (
        design.first_detections(Faults::new(&faults, &[])),
        design.failures(Faults::new(&faults, &[])),
    );
    let mut rows = Vec::new();
    for ((fault, first), failures) in faults.iter().zip(firsts).zip(lists) {
        let (failing, count) = design.apply_test(design, &[*fault], 1)?;
        let simulated = failures.iter().map(|failure| failure.patterns.count_ones()).sum::<u32>();
        rows.push(row![
            fault.name(netlist),
            first,
            failing.first().and_then(|own| own.pattern),
            simulated,
            count
        ]);
    }
    let columns = ["fault", "first", "first_on_tester", "failures", "failures_on_tester"];
    Ok(Report::new()
        .metric("good_failures", design.apply_test(design, &[], 0)?.1)
        .table("faults", &columns, rows))
}

/// Shifts `1011` and then zeros into the first chain, and expects something at its end.
fn script(netlist: &Netlist, expected: &str) -> Script {
    let (test, mut script) = (&netlist.annotations.test, Script::new("Four bits through a chain"));
    let length = test.chains[0].cells.len();
    let (input, output) =
        (&netlist[test.ports[0].input].name, &netlist.outputs[test.ports[0].output].name);
    let shift = |repeats: usize, compares: Vec<String>| Stage {
        step: Step { actions: Vec::new(), repeats: repeats as u32 },
        shifts: true,
        drives: vec![input.clone()],
        compares,
    };
    let rest = Step { actions: Vec::new(), repeats: 1 }.into();
    let fill = script.define("fill", vec![rest, shift(length, Vec::new())]);
    let read = script.define("read", vec![shift(expected.len(), vec![output.clone()])]);
    script.call(fill, &format!("{:0<length$}", "1011"), "");
    script.call(read, &"0".repeat(expected.len()), expected);
    script
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let netlist = design.get::<Netlist>()?;
    match params.text("how").unwrap_or_default() {
        "cubes" => return cubes(design, &netlist),
        "tester" => return tester(design, &netlist),
        "script" => design.set(&script(&netlist, params.text("expect").unwrap_or_default()))?,
        "set-up" => {
            let (mut protocol, mut access) =
                (design.find::<Protocol>()?.unwrap_or_default(), design.get::<Access>()?);
            let pulse = |repeats| Step {
                actions: vec![(crate::CLEAR.into(), Action::Pulse(true))],
                repeats,
            };
            protocol.setup.push(pulse(7));
            access.setup.push(pulse(100));
            design.set(&protocol)?;
            design.set(&access)?;
        }
        "wrong-bit" => {
            let mut patterns = design.whole_patterns()?;
            let bits = &mut patterns.encoded.as_mut().ok_or("no tester bits")?.bits;
            *bits = Vectors::random(bits.width(), bits.len(), &mut kensa_plugin::rng());
            design.set_whole_patterns(&patterns)?;
        }
        how => {
            let mut access = design.get::<Access>()?;
            match how {
                "drop-term" => {
                    _ = access.compared.iter_mut().flatten().next().and_then(|sum| sum.terms.pop())
                }
                "flip-cell" => access.cells[1].1.inverted = true,
                _ => access.load.clear(),
            }
            design.set(&access)?;
        }
    }
    Ok(Report::new())
}
