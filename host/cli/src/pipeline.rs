//! The flags that give a pipeline.

use clap::Args;
use kensa_runtime::{Job, Result, Step};
use std::path::PathBuf;

#[derive(Args)]
pub struct Pipeline {
    /// The passes: 'PASS key=value; PASS ...' (repeatable)
    #[arg(short, long, value_name = "TEXT", conflicts_with = "flow")]
    passes: Vec<String>,
    /// A file of passes, one a line, with # comments
    #[arg(long, value_name = "FILE")]
    flow: Option<PathBuf>,
}

impl Pipeline {
    pub fn steps(&self) -> Result<Vec<Step>> {
        match &self.flow {
            Some(path) => Job::read_flow(path),
            None => kensa_runtime::parse_pipeline(&self.passes.join("\n"), None),
        }
    }
}
