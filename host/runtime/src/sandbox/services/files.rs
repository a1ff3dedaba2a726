//! The content of files, for a plugin's readers and writers.

use super::{Host, Served, refuse, served};
use crate::sandbox::bindings::kensa::dft::files;
use kensa_formats::{MAX_BYTES, Source};
use std::sync::Arc;

/// What a call into a plugin has to do with files.
#[derive(Default)]
pub enum Files {
    #[default]
    None,
    Reading(Arc<Vec<Source>>),
    /// The content so far.
    Writing(Vec<u8>),
}

impl Host {
    fn sources(&self) -> &[Source] {
        match &self.files {
            Files::Reading(sources) => sources,
            _ => &[],
        }
    }

    /// One of the files, if the plugin can afford a copy that is `growth` times its size.
    fn source(&self, index: u32, growth: u64) -> Served<&Source> {
        let Some(source) = self.sources().get(index as usize) else {
            return refuse(format!("it asked for file {index} of {}", self.sources().len()));
        };
        drop(served(self.held_memory.charge(growth * source.bytes().len() as u64, source.name()))?);
        Ok(source)
    }
}

impl files::Host for Host {
    fn names(&mut self) -> Served<Vec<String>> {
        Ok(self.sources().iter().map(|source| source.name().into()).collect())
    }

    fn bytes(&mut self, index: u32) -> Served<Vec<u8>> {
        Ok(self.source(index, 1)?.bytes().to_vec())
    }

    fn text(&mut self, index: u32) -> Served<String> {
        /// A byte of a legacy encoding can become three of UTF-8.
        const GROWTH: u64 = 3;
        Ok(self.source(index, GROWTH)?.text().into_owned())
    }

    fn write(&mut self, content: Vec<u8>) -> Served<()> {
        let Files::Writing(so_far) = &mut self.files else {
            return refuse("it wrote to a file, which only the writer of a format may do");
        };
        if (so_far.len() + content.len()) as u64 > MAX_BYTES {
            return refuse(format!("its file is over the limit of {} GiB", MAX_BYTES >> 30));
        }
        // The file is held until the call ends, in a list that doubles.
        std::mem::forget(served(self.held_memory.charge(2 * content.len() as u64, "its file"))?);
        so_far.extend(content);
        Ok(())
    }
}
