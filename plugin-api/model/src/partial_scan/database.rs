//! The database of REPS: for each block, the ways to scan it and what each costs.

use crate::Artifact;
use serde::{Deserialize, Serialize};

/// One way to scan a block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ScanChoice {
    /// The positions of the scanned registers among those of the block.
    pub registers: Vec<usize>,
    /// The scanned flip-flops.
    pub flops: u32,
    /// The sequential depth that is left.
    pub depth: u32,
    /// The clock cycles of the block's test, shifts aside.
    pub patterns: u32,
    /// The fault efficiency of that test, in percent.
    pub efficiency: f64,
}

/// The choices for one block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BlockLibrary {
    /// The instance that it was first made for.
    pub block: String,
    /// A hash of the block's structure and of the settings, by which it is found again.
    pub key: String,
    /// From the least scan to full scan.
    pub choices: Vec<ScanChoice>,
}

/// The libraries of any number of blocks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DftDatabase {
    /// The libraries.
    pub libraries: Vec<BlockLibrary>,
}

impl Artifact for DftDatabase {
    const KIND: &'static str = "dft-database";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

impl DftDatabase {
    /// Checks that each library offers a choice.
    pub fn validate(&self) -> Result<(), String> {
        match self.libraries.iter().position(|library| library.choices.is_empty()) {
            Some(at) => Err(format!("library {} has no choice; remove it", at + 1)),
            None => Ok(()),
        }
    }
}
