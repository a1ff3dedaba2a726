//! The protocol as a STIL procedure file: signals, chains, timing and procedures, but no patterns.

mod read;
mod write;

pub use read::read;
pub use write::write;

use super::stil::has_keyword;

/// The groups that hold what STIL has no statement for.
const CLOCKS: &str = "_clk";
const RESETS: &str = "_resets";
const ENABLES: &str = "_enables";
const FREE: &str = "_free";
const UNDRIVEN: &str = "_undriven";
const MASKED: &str = "_masked";

/// How the title of our own files starts.
const TITLE: &str = "Test protocol";

/// Whether text that starts with `head` looks like this format, and not like STIL with patterns.
pub fn recognise(head: &str) -> bool {
    // Of a longer file the patterns may be out of sight, so only its maker can tell.
    const SURELY_WHOLE: usize = 30_000;
    let has = |keywords: &[&str]| keywords.iter().any(|keyword| has_keyword(head, keyword));
    let made = head.contains(&format!("Title \"{TITLE}")) || head.contains("Source \"DFT Compiler");
    let whole = head.len() < SURELY_WHOLE && has(&["Procedures", "MacroDefs"]);
    has(&["STIL"])
        && (made || whole)
        && !has(&["Pattern", "PatternBurst", "PatternExec", "Include"])
}
