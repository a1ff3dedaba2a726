//! What a tester reports.

pub mod fail_log;
