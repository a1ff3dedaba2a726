//! Has Yosys turn behavioural Verilog into gates. Only the reader does this, never a pass.

mod cells;
mod process;
mod script;

pub use process::end_outside_programs;

use kensa_core::Session;
use kensa_formats::netlists::Synthesis;
use kensa_formats::{Diagnostic, Source};
use process::Scratch;
use std::io::ErrorKind;

/// The variable that names the program, where that is not `yosys`.
const PROGRAM: &str = "KENSA_YOSYS";
/// How many of its warnings are shown.
const SHOWN: usize = 20;

/// Synthesises in a scratch folder, onto the cells of the Liberty files if there are any.
pub fn synthesise(request: &Synthesis<'_>, session: &Session) -> Result<Source, Diagnostic> {
    let failed = |remedy: String| Diagnostic {
        message: format!("{}{remedy}", request.reason.message),
        ..request.reason.clone()
    };
    let named = std::env::var_os(PROGRAM).filter(|name| !name.is_empty());
    let program = named.clone().unwrap_or("yosys".into());
    let run = || -> std::io::Result<Result<Vec<u8>, String>> {
        let scratch = Scratch::new()?;
        for (name, text) in script::files(request) {
            std::fs::write(scratch.path().join(name), text)?;
        }
        let child =
            scratch.start(&program, &["-q", "-l", script::FULL_LOG, "-s", script::SCRIPT])?;
        let cells = match request.has_instances {
            true => {
                "; the library cells in the code are black boxes to Yosys, and come back unchanged with their names"
            }
            false => "",
        };
        session.note(&format!(
            "synthesising with Yosys ({}), since {}{cells}",
            program.display(),
            request.reason
        ));
        let (succeeded, log) = scratch.finish(child)?;
        let log = in_users_terms(&log, request);
        let warnings = warnings(&log);
        warnings.iter().take(SHOWN).for_each(|warning| session.warn(&format!("Yosys: {warning}")));
        if warnings.len() > SHOWN {
            session.warn(&format!("Yosys: and {} more warnings", warnings.len() - SHOWN));
        }
        if succeeded {
            return std::fs::read(scratch.path().join(script::GATES)).map(Ok);
        }
        // The WebAssembly build prints nothing once ABC has run, but still keeps its log.
        let full = std::fs::read(scratch.path().join(script::FULL_LOG)).unwrap_or_default();
        let log = log + &in_users_terms(&String::from_utf8_lossy(&full), request);
        let error = log.lines().find(|line| line.contains("ERROR:")).or(log.lines().last());
        Ok(Err(error.unwrap_or("it gave no reason").into()))
    };
    match run() {
        Ok(Ok(gates)) => {
            if gates.windows(b"(* init".len()).any(|text| text == b"(* init") {
                session.warn("Yosys keeps initial values only as `init` attributes, which simulators and chips ignore; use a reset");
            }
            let gates = [&gates, script::CHOICE.as_bytes()].concat();
            Source::new(format!("{} (through Yosys)", request.reason.file), gates)
        }
        Ok(Err(error)) => Err(failed(format!(", and Yosys could not synthesise it: {error}"))),
        Err(cause) if cause.kind() == ErrorKind::NotFound && named.is_none() => {
            Err(failed(format!(
                "; install Yosys, which Kensa then runs from PATH or {PROGRAM}, or give a synthesised netlist"
            )))
        }
        Err(cause) => {
            Err(failed(format!(", and Yosys ({}) could not be run: {cause}", program.display())))
        }
    }
}

/// The warnings in a log, each once and on one line.
fn warnings(log: &str) -> Vec<String> {
    let mut warnings: Vec<String> = Vec::new();
    let mut open = false;
    for line in log.lines() {
        match warnings.last_mut() {
            Some(last) if open && line.starts_with(' ') => last.extend([" ", line.trim()]),
            _ => {
                open = line.contains("Warning: ");
                warnings.extend(open.then(|| line.replacen("Warning: ", "", 1)));
            }
        }
    }
    let mut seen = rustc_hash::FxHashSet::default();
    warnings.retain(|warning| !warning.contains("kensa_link.v") && seen.insert(warning.clone()));
    warnings
}

/// `log` with the user's files and lines in place of those of the copies.
fn in_users_terms(log: &str, request: &Synthesis<'_>) -> String {
    let mut parts = log.split(script::INPUT);
    let mut text = parts.next().unwrap_or_default().to_string();
    for part in parts {
        let place = || {
            let (file, rest) = part.split_once(".v:")?;
            let digits = rest.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(rest.len());
            let (file, line) = request.locate(file.parse().ok()?, rest[..digits].parse().ok()?)?;
            Some(format!("{file}:{line}{}", &rest[digits..]))
        };
        text += &place().unwrap_or_else(|| [script::INPUT, part].concat());
    }
    text
}
