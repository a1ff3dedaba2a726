//! How a file format joins the catalogue.

use crate::{Catalogue, Design, Error, Result, Session};
use kensa_formats::{Diagnostic, Source};

/// An input format, or a family of formats that are read together.
#[derive(Clone)]
pub struct Reader {
    /// The kind of artifact that it supplies.
    pub makes: &'static str,
    /// Its extensions, in lower case and without the dot.
    pub extensions: &'static [&'static str],
    /// Whether a file that starts with this text is its own.
    pub recognise: fn(&str) -> bool,
    /// Reads all of its files at once. Readers run in the order they were added.
    pub read: fn(&[Source], &mut Loader<'_>) -> Result<()>,
}

/// An output format.
#[derive(Clone)]
pub struct Writer {
    /// What stands before `=` in `-o KIND=FILE`; usually the kind of artifact that it writes.
    pub kind: &'static str,
    /// The artifact kinds that it reads.
    pub needs: &'static [&'static str],
    /// The extensions that choose it, in lower case and without the dot.
    pub extensions: &'static [&'static str],
    /// Makes the file's content.
    pub write: fn(&Design, &Session) -> Result<Vec<u8>>,
}

/// The names of included files, which no output may replace.
#[derive(Default)]
pub struct Included(std::cell::RefCell<Vec<String>>);

impl Included {
    /// Notes one.
    pub fn note(&self, source: &Source) {
        self.0.borrow_mut().push(source.name().into());
    }

    /// All that were noted.
    pub fn into_names(self) -> Vec<String> {
        self.0.into_inner()
    }
}

/// The design while its files are read.
pub struct Loader<'a> {
    /// What has been read so far.
    pub design: Design,
    /// The settings of the run.
    pub session: &'a Session,
    /// What the readers have to say; the first few are shown.
    pub warnings: Vec<Diagnostic>,
    /// The kinds and formats that are known.
    pub catalogue: &'a Catalogue,
    /// The kinds that the reader at hand has changed on purpose, as a procedure file does the netlist.
    pub amended: Vec<&'static str>,
    /// The files that the inputs have included.
    pub included: Included,
    needed: &'a [&'a str],
}

impl<'a> Loader<'a> {
    /// An empty design, for a pipeline that has these needs.
    pub fn new(catalogue: &'a Catalogue, session: &'a Session, needed: &'a [&'a str]) -> Self {
        let (design, warnings, amended, included) = Default::default();
        Loader { design, session, warnings, catalogue, amended, included, needed }
    }

    /// Whether a pass of the pipeline names this kind among its needs.
    pub fn is_needed(&self, kind: &str) -> bool {
        self.needed.contains(&kind)
    }

    /// The one file of a format that cannot take several.
    pub fn single<'s>(&self, sources: &'s [Source], what: &str) -> Result<&'s Source> {
        match sources {
            [source] => Ok(source),
            _ => {
                let names: Vec<&str> = sources.iter().map(Source::name).collect();
                Err(Error::Usage(format!("{} each hold {what}; give one", names.join(" and "))))
            }
        }
    }

    /// Shows the first few warnings, and forgets them all.
    pub fn show_warnings(&mut self) {
        const SHOWN: usize = 10;
        self.warnings
            .iter()
            .take(SHOWN)
            .for_each(|warning| self.session.warn(&warning.to_string()));
        if self.warnings.len() > SHOWN {
            self.session.warn(&format!("and {} more warnings", self.warnings.len() - SHOWN));
        }
        self.warnings.clear();
    }
}
