//! Runs the binary in a scratch folder.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

/// The path of a file of this repository.
pub fn repo(path: &str) -> String {
    format!("{}/../../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of a file or folder of the public corpus, which must be there.
pub fn corpus(path: &str) -> String {
    let root = std::env::var("KENSA_CORPUS").expect("set KENSA_CORPUS to the corpus folder");
    let path = Path::new(&root).join(path);
    assert!(path.is_absolute() && path.exists(), "{} must exist and be absolute", path.display());
    path.display().to_string()
}

/// The files with this extension in a folder of the corpus, sorted; at least one.
pub fn corpus_files(folder: &str, extension: &str) -> Vec<String> {
    let entries = std::fs::read_dir(corpus(folder)).unwrap();
    let mut files: Vec<String> =
        entries.map(|entry| entry.unwrap().path().display().to_string()).collect();
    files.retain(|file| file.ends_with(extension));
    files.sort();
    assert!(!files.is_empty(), "no {extension} file in {folder}");
    files
}

/// A metric that is a whole number, from one element of the `passes` that `--json` prints.
pub fn count(pass: &Value, metric: &str) -> u64 {
    let value = pass["metrics"][metric].as_u64();
    value.unwrap_or_else(|| panic!("no count `{metric}` in {}", pass["metrics"]))
}

/// A folder that is removed at the end of the test. Commands run inside it.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Scratch(tempfile::tempdir().unwrap())
    }

    /// A folder that looks like the repository to the commands of the manual.
    pub fn with_examples() -> Self {
        let scratch = Scratch::new();
        let folders = ["circuits", "examples", "wit", "tests"].map(repo);
        scratch
            .tool("cp", &[&["-R"], &folders.each_ref().map(String::as_str)[..], &["."]].concat());
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The text of a file that may be gzipped.
    pub fn unpacked(&self, name: &str) -> String {
        kensa_formats::Source::new(name, std::fs::read(self.path(name)).unwrap())
            .unwrap()
            .text()
            .into()
    }

    /// A program, ready to run here, with a code cache that the tests share and no plugin installed.
    fn program(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache");
        command.args(arguments).current_dir(self.0.path()).env("KENSA_CACHE", cache);
        command.env("KENSA_PLUGIN_PATH", self.path("installed"));
        command
    }

    /// The binary.
    pub fn command(&self, arguments: &[&str]) -> Command {
        self.program(env!("CARGO_BIN_EXE_kensa"), arguments)
    }

    /// What a script prints that must succeed, with the binary on its `PATH`. `wrapper` is a
    /// command that runs the shell, or empty.
    pub fn shell(&self, wrapper: &[&str], script: &str) -> String {
        let words = [wrapper, &["bash", "-euo", "pipefail", "-c", script]].concat();
        let own = Path::new(env!("CARGO_BIN_EXE_kensa")).with_file_name("");
        let path = format!("{}:{}", own.display(), std::env::var("PATH").unwrap());
        succeeded(
            self.program(words[0], &words[1..]).env("PATH", path).output().unwrap(),
            &[script],
        )
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// What a run that must succeed prints.
    pub fn stdout(&self, arguments: &[&str]) -> String {
        succeeded(self.run(arguments), arguments)
    }

    /// The `passes` that a run prints with `--json`.
    pub fn passes(&self, arguments: &[&str]) -> Vec<Value> {
        let printed: Value =
            serde_json::from_str(&self.stdout(&[arguments, &["--json"]].concat())).unwrap();
        assert_eq!(printed["version"], 1);
        printed["passes"].as_array().unwrap().clone()
    }

    /// What a run that must end with `status` prints on stderr.
    pub fn fails(&self, status: i32, arguments: &[&str]) -> String {
        let output = self.run(arguments);
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{arguments:?}: {stderr}");
        stderr
    }

    /// What an outside program, which must be installed and succeed, prints.
    pub fn tool(&self, program: &str, arguments: &[&str]) -> String {
        let output = Command::new(program).args(arguments).current_dir(self.0.path()).output();
        succeeded(output.unwrap_or_else(|cause| panic!("cannot run {program}: {cause}")), arguments)
    }
}

fn succeeded(output: Output, arguments: &[&str]) -> String {
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{arguments:?}: {}{stdout}",
        String::from_utf8_lossy(&output.stderr)
    );
    stdout
}
