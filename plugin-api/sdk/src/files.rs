//! Files in a plugin's own formats. The host opens, unpacks and writes them.

use crate::bindings::kensa::dft::files;
use crate::{Design, Result};
use kensa_model::FormatSpec;

/// The description of a format, and the function that reads all of a run's files in it.
pub type Reader = (fn() -> FormatSpec, fn(&mut Design, &[File]) -> Result<()>);

/// The description of a format, and the function that gives the content of a file in it.
pub type Writer = (fn() -> FormatSpec, fn(&Design) -> Result<Vec<u8>>);

/// An input file.
pub struct File {
    index: u32,
    name: String,
}

impl File {
    pub(crate) fn all() -> Vec<File> {
        (0..).zip(files::names()).map(|(index, name)| File { index, name }).collect()
    }

    /// Its name, as the user gave it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its content, unpacked if it was gzipped.
    pub fn bytes(&self) -> Vec<u8> {
        files::bytes(self.index)
    }

    /// The same as text, whatever its encoding, with `\n` line ends and no byte-order mark.
    pub fn text(&self) -> String {
        files::text(self.index)
    }
}

pub(crate) fn write(content: &[u8]) {
    /// A piece at a time, so that the host needs no second copy of the whole.
    const PIECE: usize = 1 << 20;
    content.chunks(PIECE).for_each(files::write);
}
