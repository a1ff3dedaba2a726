//! Has Yosys turn behavioural Verilog into gates. Only the reader does this, never a pass.

use kensa_formats::netlists::{Synthesis, verilog};
use kensa_formats::{Diagnostic, Source};
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

/// Synthesises in a scratch folder, onto the cells of the first Liberty file if there is one.
pub fn synthesise(request: &Synthesis<'_>) -> Result<Source, Diagnostic> {
    let failed = |remedy: String| Diagnostic {
        message: format!("{}{remedy}", request.reason.message),
        ..request.reason.clone()
    };
    if !verilog::is_simple(request.top) {
        return Err(failed("; give the top module a plain name, so that Yosys can take it".into()));
    }
    let run = || -> std::io::Result<Result<Vec<u8>, String>> {
        let folder = tempfile::tempdir()?;
        let mut names = Vec::new();
        std::fs::write(
            folder.path().join("script.ys"),
            script(request, folder.path(), &mut names)?,
        )?;
        let mut command = Command::new("yosys");
        command.args(["-q", "-s", "script.ys"]).current_dir(folder.path()).stdin(Stdio::null());
        let output = command.output()?;
        if output.status.success() {
            return std::fs::read(folder.path().join("gates.v")).map(Ok);
        }
        let log = String::from_utf8_lossy(&output.stderr);
        let error = log.lines().find(|line| line.contains("ERROR")).unwrap_or("it gave no reason");
        Ok(Err(names
            .iter()
            .fold(error.into(), |error, (ours, theirs)| error.replace(ours, theirs))))
    };
    match run() {
        Ok(Ok(gates)) => Source::new(format!("{} (through Yosys)", request.reason.file), gates),
        Ok(Err(error)) => Err(failed(format!(", and Yosys could not synthesise it: {error}"))),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Err(failed(
            "; install Yosys, which Kensa then runs, or give a synthesised netlist".into(),
        )),
        Err(cause) => Err(failed(format!(", and Yosys could not be run: {cause}"))),
    }
}

/// Copies the inputs into `folder` under names that are safe in a script, which `names` records.
fn script(
    request: &Synthesis<'_>,
    folder: &Path,
    names: &mut Vec<(String, String)>,
) -> std::io::Result<String> {
    let mut lines = Vec::new();
    let readers = [
        ("read_liberty -lib -ignore_redef", &request.libraries),
        ("read_verilog -lib -nooverwrite", &request.models),
        ("read_verilog", &request.design),
    ];
    for (command, source) in
        readers.iter().flat_map(|(it, files)| files.iter().map(move |file| (it, file)))
    {
        let name = format!("input{}.txt", names.len());
        std::fs::write(folder.join(&name), source.text().as_bytes())?;
        let mut line = command.to_string();
        if command.contains("verilog") {
            let home = std::path::absolute(source.name())?;
            let home = home.parent().and_then(Path::to_str).unwrap_or_default();
            if !home.is_empty()
                && home.chars().all(|it| it.is_alphanumeric() || "/\\:._-+".contains(it))
            {
                line += &format!(" -I{home}");
            }
            line += if source.extension() == "sv" { " -sv" } else { "" };
        }
        lines.push(format!("{line} {name}"));
        names.push((name, source.name().into()));
    }
    lines.push(format!("hierarchy -top {0}; proc; tribuf; synth -top {0}", request.top));
    // Flip-flops take the names of their registers, which reports and `exclude` then use.
    lines.push("rename -wire -suffix _reg t:$_*DFF*".into());
    if !request.libraries.is_empty() {
        lines.push("dfflibmap -liberty input0.txt; abc -liberty input0.txt".into());
    }
    lines.push("setundef -zero; opt_clean -purge; write_verilog -noexpr -noattr gates.v\n".into());
    Ok(lines.join("\n"))
}
