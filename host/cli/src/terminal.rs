//! Everything the user sees: results on stdout; progress, warnings and errors on stderr.

use indicatif::{ProgressBar, ProgressStyle};
use kensa_runtime::{Error, Observer, Result};
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// `text` with each character that could steer a terminal spelled as an escape.
pub fn inert(text: &str) -> String {
    let steers = |letter: char| {
        letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if steers(letter) { shown.extend(letter.escape_default()) } else { shown.push(letter) }
    }
    shown
}

/// As [`inert`], but line breaks stay, and `indent` follows each.
pub fn inert_lines(text: &str, indent: &str) -> String {
    text.lines().map(inert).collect::<Vec<_>>().join(&format!("\n{indent}"))
}

pub struct Terminal {
    /// When a bar may first appear, so that quick runs do not flicker; `None` off a terminal.
    bars_from: Option<Instant>,
    bar: Mutex<Option<ProgressBar>>,
}

impl Terminal {
    pub fn new() -> Self {
        let from = Instant::now() + Duration::from_millis(200);
        Terminal {
            bars_from: std::io::stderr().is_terminal().then_some(from),
            bar: Mutex::new(None),
        }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        self.bar.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn end_progress(&self) {
        if let Some(bar) = self.bar().take() {
            bar.finish_and_clear();
        }
    }

    fn say(&self, label: &str, message: &str) {
        self.end_progress();
        // There is nowhere left to report a failure to write to stderr.
        _ = writeln!(std::io::stderr(), "{label}: {}", inert_lines(message, "  "));
    }

    pub fn error(&self, message: &str) {
        self.say("error", message);
    }

    /// Prints results. A reader that has left, as `head` does, is no failure.
    pub fn print(&self, text: &str) -> Result<()> {
        self.end_progress();
        let mut out = std::io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Failed(format!("cannot print the results: {cause}")))
            }
            _ => Ok(()),
        }
    }
}

impl Observer for Terminal {
    fn warn(&self, message: &str) {
        self.say("warning", message);
    }

    fn note(&self, message: &str) {
        self.say("note", message);
    }

    fn progress(&self, stage: &str, done: u64, total: u64) {
        if self.bars_from.is_none_or(|from| Instant::now() < from) {
            return;
        }
        let mut slot = self.bar();
        let bar = slot.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{msg} [{wide_bar}] {percent:>3}% {elapsed}");
            ProgressBar::new(total)
                .with_style(style.expect("a valid template").progress_chars("=> "))
        });
        let stage = inert(stage);
        if bar.message() != stage || bar.length() != Some(total) {
            bar.set_message(stage);
            bar.set_length(total);
        }
        bar.set_position(done);
    }
}
