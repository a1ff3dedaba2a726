//! Patterns with their responses, ready for the writers that take nothing else.

use kensa_model::{Netlist, Patterns, Vectors};
use kensa_program::Program;

/// Patterns with their responses, arranged for the ports of the netlist as it is written.
pub struct Protocol<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) patterns: &'a Patterns,
    pub(super) responses: &'a Vectors,
    /// None where scan is only assumed: flip-flops are scanned, but there is no chain.
    pub(super) program: Option<Program>,
}

impl<'a> Protocol<'a> {
    /// Fails if the patterns need flip-flops that the netlist's chains cannot reach.
    pub fn new(
        netlist: &'a Netlist,
        patterns: &'a Patterns,
        responses: &'a Vectors,
    ) -> Result<Self, String> {
        let is_real =
            !netlist.annotations.test.ports.is_empty() || netlist.scanned().next().is_none();
        let program = is_real.then(|| {
            let mut answered = patterns.clone();
            answered.responses = Some(responses.clone());
            Program::from_patterns(netlist, &Default::default(), &answered)
        });
        Ok(Protocol { netlist, patterns, responses, program: program.transpose()? })
    }
}
