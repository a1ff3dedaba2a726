//! A plugin that misbehaves on request, to test the sandbox; and uses each service properly.

mod formats;
mod hardware;
mod lies;
mod tools;

use kensa_plugin::bindings::kensa::dft::{sat, session};
use kensa_plugin::model::Artifact;
use kensa_plugin::prelude::*;
use std::hint::black_box;

kensa_plugin::plugin!(
    (misbehave_spec, misbehave),
    (services_spec, services),
    (recall_spec, recall),
    (lies::spec, lies::run),
    (tools::call_spec, tools::call),
    (tools::apply_spec, tools::apply),
    (tools::measure_spec, tools::measure),
    (hardware::spec, hardware::run);
    readers: (formats::script, formats::read_script), (formats::sheet, formats::read_script),
        (formats::gates, formats::read_gates);
    writers: (formats::copy, formats::write_copy), (formats::cycles, formats::write_cycles)
);

fn misbehave_spec() -> PassSpec {
    let spec = PassSpec::new("misbehave", "Break a rule").needs("netlist").makes("netlist");
    spec.param("how", ParamKind::Text, "loop", "Which one.")
}

#[inline(never)]
fn spin() {
    while black_box(true) {}
}

#[inline(never)]
fn give_up() {
    panic!("the answer was {}\x1b[2J", black_box(41));
}

fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX { 0 } else { black_box(recurse(depth + 1)) + 1 }
}

fn misbehave(design: &mut Design, params: &Params) -> Result<Report> {
    // First a valid change, which the failure must undo.
    let mut netlist = design.get::<Netlist>()?;
    netlist.add_output("added", NetId(0));
    design.set(&netlist)?;
    let width = netlist.controlled().count();
    let patterns = |count| {
        Patterns::new(Launch::None, Vectors::random(width, count, &mut kensa_plugin::rng()))
    };
    let fault = |net| Fault { line: Line::Stem(NetId(net)), stuck: true };
    match params.text("how").unwrap_or_default() {
        "loop" => spin(),
        "memory" => _ = black_box((0..1 << 20).map(|_| vec![1u8; 1 << 20]).collect::<Vec<_>>()),
        "stack" => _ = black_box(recurse(0)),
        "panic" => give_up(),
        "talk" => {
            print!("one ");
            println!("line\nand another");
            kensa_plugin::note("between");
            dbg!(width);
            eprint!("unfinished");
        }
        "chatter" => loop {
            print!("{:4096}", "");
        },
        "file" => _ = kensa_plugin::bindings::kensa::dft::files::text(0),
        "write" => kensa_plugin::bindings::kensa::dft::files::write(b"x"),
        "numbers" => {
            let json = format!("{{\"roles\":[{}[]]}}", "[],".repeat(1 << 21));
            design.raw().set_artifact("protocol", &json, &[]);
        }
        "error" => return Err("no, thank you".into()),
        "flood" => (0..u64::MAX).for_each(|_| session::note("again")),
        "progress" => (0..u64::MAX)
            .for_each(|step| kensa_plugin::progress("dawdling", (step % 9) as usize, 9)),
        "fault" => _ = Simulator::new(design, &patterns(1)).first_detections(&[fault(u32::MAX)]),
        "probe" => _ = Simulator::with_probes(design, &patterns(1), &[NetId(1 << 30)]),
        "group" => _ = Simulator::new(design, &patterns(1)).net_effects(1, &[(fault(0), 1)]),
        "width" => design.set(&Patterns::new(Launch::None, Vectors::new(width + 1)))?,
        "held" => {
            _ = design.generate_tests(Launch::None, &[fault(0)], &[(width as u32, true)], &[])?
        }
        "matrix" => {
            _ = Simulator::new(design, &patterns(1 << 20))
                .detection_matrix(&vec![fault(0); 1 << 18])
        }
        "hoard" => loop {
            std::mem::forget(Simulator::new(design, &patterns(1 << 16)));
        },
        "patterns" => _ = design.fork().run("fault-sim random=1000000000")?,
        "variable" => sat::Solver::new().add_clauses(&[1 << 29, 0]),
        "unsolved" => _ = sat::Solver::new().values(&[1]),
        "pigeons" => _ = pigeons(40).solve(&[], None),
        "recursion" => _ = design.run("misbehave how=recursion")?,
        "undeclared" => design.set(&Memo(1))?,
        "ragged" => return Ok(Report::new().table("t", &["a", "b"], [row![1]])),
        "index" => {
            netlist.add("stray", Gate::Not, &[NetId(1 << 30)]);
            design.set(&netlist)?;
        }
        "cycle" => {
            netlist.add("snake", Gate::Not, &[NetId::new(netlist.nets.len())]);
            design.set(&netlist)?;
        }
        #[cfg(target_arch = "wasm32")]
        how @ ("files" | "socket" | "sleep" | "print") => outside(how)?,
        _ => {}
    }
    Ok(Report::new().metric("<b>\x1b[31m", "\x1b]0;title\x07<script>alert(1)</script>"))
}

/// Succeeds only if the sandbox lets the plugin out.
#[cfg(target_arch = "wasm32")]
fn outside(how: &str) -> Result<()> {
    use wasip2::cli::{environment, stdout};
    use wasip2::sockets::{network::IpAddressFamily::Ipv4, tcp_create_socket, udp_create_socket};
    match how {
        "files" => {
            let folders = wasip2::filesystem::preopens::get_directories().len();
            let settings =
                environment::get_environment().len() + environment::get_arguments().len();
            if folders + settings == 0 {
                return Err("no folder, environment or argument".into());
            }
        }
        "socket" => {
            if let (Err(tcp), Err(udp)) = (
                tcp_create_socket::create_tcp_socket(Ipv4),
                udp_create_socket::create_udp_socket(Ipv4),
            ) {
                return Err(format!("no socket: {} {}", tcp.name(), udp.name()).into());
            }
        }
        "sleep" => wasip2::clocks::monotonic_clock::subscribe_duration(3_600_000_000_000).block(),
        _ => while stdout::get_stdout().blocking_write_and_flush(&[b'x'; 4096]).is_ok() {},
    }
    Ok(())
}

/// One pigeon more than there are holes: unsatisfiable, and exponentially hard to prove so.
fn pigeons(holes: i32) -> kensa_plugin::sat::Solver {
    let mut solver = kensa_plugin::sat::Solver::new();
    let sits = |pigeon: i32, hole: i32| pigeon * holes + hole + 1;
    for pigeon in 0..=holes {
        solver.clause(&(0..holes).map(|hole| sits(pigeon, hole)).collect::<Vec<_>>());
        for (other, hole) in (0..pigeon).flat_map(|other| (0..holes).map(move |hole| (other, hole)))
        {
            solver.clause(&[-sits(pigeon, hole), -sits(other, hole)]);
        }
    }
    solver
}

#[derive(serde::Serialize, serde::Deserialize)]
struct Memo(usize);

impl Artifact for Memo {
    const KIND: &'static str = "memo";
    const DERIVED_FROM: &'static [&'static str] = &["patterns"];
}

fn services_spec() -> PassSpec {
    PassSpec::new("services", "Use each service").needs("netlist").makes("patterns").makes("memo")
}

fn services(design: &mut Design, _: &Params) -> Result<Report> {
    let faults = design.faults(Collapse::Gates).faults;
    let (stimuli, verdicts) =
        design.generate_tests(Launch::None, &faults, &[(0, true)], &[("effort", "fast")])?;
    let patterns = Patterns::new(Launch::None, stimuli);
    design.set(&patterns)?;
    design.set(&Memo(faults.len()))?;
    let simulator = Simulator::new(design, &patterns);
    let words = patterns.stimuli.len().div_ceil(64);
    let detected = [
        verdicts.iter().filter(|&&verdict| verdict == kensa_plugin::Verdict::Detected).count(),
        simulator.first_detections(&faults).iter().flatten().count(),
        simulator
            .detection_matrix(&faults)
            .chunks(words)
            .filter(|row| row.iter().any(|&word| word != 0))
            .count(),
        simulator.failures(&faults).iter().filter(|failures| !failures.is_empty()).count(),
        design.fork().run("fault-sim")?.number("detected").unwrap_or_default() as usize,
    ];
    let mut solver = kensa_plugin::sat::Solver::new();
    solver.clause(&[1, 2]);
    solver.solve(&[-1], None);
    Ok(Report::new()
        .metric("detected", detected.to_vec())
        .metric("response", simulator.responses()?.spell(0))
        .metric("values", solver.values(&[1, 2, -2]))
        .metric("three_holes", pigeons(3).solve(&[], None))
        .metric("twenty_holes", pigeons(20).solve(&[], Some(10))))
}

fn recall_spec() -> PassSpec {
    PassSpec::new("recall", "Read another pass's artifact").needs("memo")
}

fn recall(design: &mut Design, _: &Params) -> Result<Report> {
    Ok(Report::new().metric("memo", design.get::<Memo>()?.0))
}
