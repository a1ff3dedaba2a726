//! What a tester or a grader reports.

pub mod fail_log;
pub mod fault_list;
