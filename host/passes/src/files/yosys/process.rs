//! Runs an outside program in a scratch folder, so that neither outlives Kensa.
//!
//! A shell waits on a pipe from this process. However this process ends, even by `SIGKILL`, the
//! pipe closes, and the shell ends the program with all that it started and removes the folder.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::TempDir;

/// Each line names the process group that is running, or none; the last one counts.
const GUARD: &str = r#"while read -r line; do group=$line; done
[ -z "$group" ] || kill -s KILL -- "-$group"
rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }"#;
const LOG: &str = "log.txt";

/// The shell that guards each folder.
static GUARDS: Mutex<Vec<(PathBuf, Child)>> = Mutex::new(Vec::new());

fn guards() -> MutexGuard<'static, Vec<(PathBuf, Child)>> {
    GUARDS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Ends the programs that Kensa has started and removes their folders, for a process that is about
/// to exit. Threads that were waiting for one of them never go on.
pub fn end_outside_programs() {
    let mut guards = guards();
    // Waiting closes the pipe first.
    guards.iter_mut().for_each(|(_, guard)| _ = guard.wait());
    std::mem::forget(guards);
}

/// A command whose process leads a group of its own, out of reach of the terminal's signals.
fn apart(program: &OsStr) -> Command {
    #[allow(unused_mut)]
    let mut command = Command::new(program);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let mut guards = guards();
        let folder = tempfile::Builder::new()
            .prefix("kensa-")
            .tempdir_in(std::path::absolute(std::env::temp_dir())?)?;
        let mut shell = apart("/bin/sh".as_ref());
        shell
            .args(["-c", GUARD, "sh"])
            .arg(folder.path())
            .env("PATH", "/usr/bin:/bin")
            .env_remove("group");
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        // Without a shell, the folder still goes when the run ends in order.
        guards.extend(shell.spawn().ok().map(|guard| (folder.path().into(), guard)));
        Ok(Scratch(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    fn tell(&self, guards: &mut [(PathBuf, Child)], group: &str) {
        let guard = guards.iter_mut().find(|(folder, _)| folder == self.path());
        guard.and_then(|(_, guard)| guard.stdin.as_mut()).map(|pipe| writeln!(pipe, "{group}"));
    }

    pub fn start(&self, program: &OsStr, arguments: &[&str]) -> io::Result<Child> {
        let is_path = Path::new(program).components().nth(1).is_some();
        let program =
            if is_path { std::path::absolute(program)?.into() } else { program.to_owned() };
        let log = std::fs::File::create(self.path().join(LOG))?;
        let mut command = apart(&program);
        command.args(arguments).current_dir(self.path()).env("TMPDIR", self.path());
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        let mut guards = guards();
        let child = command.spawn()?;
        self.tell(&mut guards, &child.id().to_string());
        Ok(child)
    }

    /// Waits for the program, and returns whether it succeeded and what it printed.
    pub fn finish(&self, mut child: Child) -> io::Result<(bool, String)> {
        let status = child.wait()?;
        self.tell(&mut guards(), "");
        let log = std::fs::read(self.path().join(LOG))?;
        Ok((status.success(), String::from_utf8_lossy(&log).into_owned()))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        guards().retain_mut(|(folder, guard)| folder != self.path() || guard.wait().is_err());
    }
}
