//! Every command of the manual, and every example flow, as a user would type it.

use crate::support::{Scratch, corpus, repo};

/// Puts a `cargo` on the `PATH` that does here what it does for a user. The WebAssembly build goes
/// through `xtask`, which also knows Debian's toolchain, and builds keep the repository's versions
/// and share its folders.
pub fn with_cargo(script: &str) -> String {
    const CARGO: &str = r#"mkdir -p bin
cat > bin/cargo <<'END'
#!/usr/bin/env bash
cp -n "$REPOSITORY/Cargo.lock" . || true
if [[ $* == "build --release --target wasm32-unknown-unknown" ]]; then exec xtask project .; fi
CARGO_TARGET_DIR=$REPOSITORY/target/projects CARGO_PROFILE_DEV_DEBUG=0 exec "$REAL_CARGO" "$@"
END
chmod +x bin/cargo
export REAL_CARGO=$(type -P cargo) PATH=$PWD/bin:$PATH"#;
    format!("export REPOSITORY='{}'\n{CARGO}\n{script}", repo(""))
}

fn read(path: &str) -> String {
    std::fs::read_to_string(repo(path)).unwrap()
}

fn files(folder: &str, extension: &str) -> Vec<String> {
    let names = std::fs::read_dir(repo(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    let mut paths = Vec::from_iter(names.map(|name| format!("{folder}/{}", name.display())));
    paths.retain(|path| path.ends_with(extension));
    paths.sort();
    paths
}

/// The content of each fenced block of one language.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let (text, fence) = (read(page), format!("```{language}\n"));
    text.split(&fence).skip(1).map(|rest| rest.split_once("```").unwrap().0.into()).collect()
}

fn pages() -> Vec<String> {
    [files("docs", ".md"), vec!["README.md".into()]].concat()
}

#[test]
fn every_example_flow_runs() {
    let (scratch, flows) = (Scratch::with_examples(), files("circuits/flows", ".flow"));
    assert!(flows.len() >= 16);
    for flow in flows {
        let text = read(&flow);
        let command = text
            .lines()
            .find_map(|line| line.strip_prefix("# ").filter(|it| it.starts_with("kensa run ")));
        let command = command
            .filter(|it| it.contains(&flow))
            .unwrap_or_else(|| panic!("{flow} does not say how to run it"));
        let passes = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).count();
        assert_eq!(
            scratch.shell(&[], &format!("{command} --json")).matches("{\"pass\":").count(),
            passes,
            "{flow}"
        );
    }
}

#[test]
fn the_readme_runs_the_main_job() {
    let scratch = Scratch::with_examples();
    let first = blocks("README.md", "sh").remove(0);
    let command =
        first.lines().next().unwrap().strip_prefix("cargo run --release --bin kensa -- ").unwrap();
    assert!(scratch.shell(&[], &format!("kensa {command}")).contains("test_coverage"));
    assert!(
        scratch.read("scan.stil").contains("pattern 9") && scratch.read("tb.v").contains("PASS")
    );
}

#[test]
#[ignore = "needs the corpus, Yosys, Icarus Verilog and the other programs that the manual names"]
fn the_commands_of_each_page_succeed() {
    // Each of these has a test of its own; the last is among the wheel's.
    let apart = ["docs/tutorial.md", "docs/clusters.md", "docs/python.md"];
    for page in pages().into_iter().filter(|page| !apart.contains(&page.as_str())) {
        // `.ci/run` runs Cargo's own commands.
        let script = blocks(&page, "sh").concat();
        let script =
            Vec::from_iter(script.lines().filter(|line| !line.starts_with("cargo "))).join("\n");
        Scratch::with_examples()
            .shell(&[], &format!("# {page}\nln -s '{}' corpus\n{script}", corpus("")));
    }
}

/// Measurements take minutes, so they are only checked: each gets as far as its first pass.
#[test]
#[ignore = "needs the corpus"]
fn the_measuring_commands_of_each_page_start() {
    let start = "kensa() { timeout 0.5 kensa \"$@\" > /dev/null || [[ $? == 124 ]]; }; cargo() { [[ $1 != xtask ]] || xtask \"${@:2}\" --help; }";
    for page in pages() {
        let script = String::from_iter(
            blocks(&page, "console")
                .concat()
                .lines()
                .map(|line| line.trim_start_matches("$ ").to_string() + "\n"),
        );
        Scratch::with_examples()
            .shell(&[], &format!("# {page}\nln -s '{}' corpus\n{start}\n{script}", corpus("")));
    }
}

#[test]
#[ignore = "needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2"]
fn the_page_on_clusters_runs_under_slurm() {
    let scratch = Scratch::with_examples();
    let printed =
        scratch.shell(&["bash", "tests/with-slurm.sh"], &blocks("docs/clusters.md", "sh").concat());
    assert!(printed.contains("Submitted batch job") && scratch.path("shards/4.kensa").exists());
}

#[test]
#[ignore = "needs a WebAssembly toolchain, and xtask built"]
fn the_tutorial_builds_and_runs_its_plugins() {
    let scratch = Scratch::with_examples();
    let script = blocks("docs/tutorial.md", "sh").concat();
    let printed = scratch.shell(&[], &with_cargo(&script));
    assert!(
        ["2", "1"].iter().all(|count| printed.contains(&format!("ok. {count} passed"))),
        "{printed}"
    );
    let page = scratch.read("report.html");
    assert!(page.contains("<h2>scoap</h2>") && page.contains("<h2>diagnosability compared</h2>"));
}

#[test]
fn the_tutorial_quotes_its_example() {
    let quoted = blocks("docs/tutorial.md", "rust");
    assert!(
        !quoted.is_empty()
            && quoted.iter().all(|code| read("examples/scoap/src/lib.rs").contains(code))
    );
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = read(&page);
        let prose = String::from_iter(text.split('`').step_by(2));
        for link in prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0)
            .filter(|it| !it.starts_with("http"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let own = std::path::PathBuf::from(repo(&page));
            let target = if file.is_empty() { own } else { own.with_file_name(file) };
            assert!(target.exists(), "{page}: {link}");
            let slug = |line: &str| {
                line.trim_start_matches(['#', ' '])
                    .to_lowercase()
                    .replace(' ', "-")
                    .replace(|it: char| !it.is_alphanumeric() && it != '-', "")
            };
            let has_heading = || {
                std::fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && slug(line) == anchor)
            };
            assert!(anchor.is_empty() || has_heading(), "{page}: {link}");
        }
    }
}
