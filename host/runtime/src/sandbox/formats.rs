//! The file formats that a plugin declares. It sees their bytes, and never a file.

use super::code::Code;
use super::guest::{self, Errand};
use super::services::Files;
use kensa_core::{Catalogue, Design, Error, Pass, Result, Session, params};
use kensa_formats::Source;
use kensa_model::{FormatSpec, Params, PassSpec, Report};
use std::sync::Arc;

/// A reader or a writer of a plugin's.
#[derive(Clone)]
pub struct Format {
    pub spec: FormatSpec,
    /// The plugin's name.
    pub plugin: String,
    pub(super) code: Arc<Code>,
}

impl Format {
    fn blamed(&self, error: Error) -> Error {
        error.within(&format!("{} (plugin `{}`)", self.spec.name, self.plugin))
    }

    /// Whether it takes a file.
    pub fn claims(&self, source: &Source) -> bool {
        self.spec.extensions.contains(&source.extension())
            && self.spec.marker.as_ref().is_none_or(|marker| source.head().contains(marker))
    }

    /// The first kind that it needs and the design lacks.
    pub fn missing(&self, has: impl Fn(&str) -> bool) -> Option<&str> {
        self.spec.needs.iter().map(String::as_str).find(|kind| !has(kind))
    }

    /// Reads all of its files at once, and is held to the rules of a pass.
    pub fn read(
        &self,
        sources: Vec<Source>,
        design: &mut Design,
        catalogue: &Catalogue,
        session: &Session,
    ) -> Result<()> {
        let name = format!("read:{}", self.spec.name);
        let spec = PassSpec::new(&name, "");
        let spec = self.spec.needs.iter().fold(spec, |spec, kind| spec.needs(kind));
        let spec = self.spec.makes.iter().fold(spec, |spec, kind| spec.makes(kind));
        let (code, sources) = (Arc::clone(&self.code), Arc::new(sources));
        let pass = Pass::new(spec, Some(self.plugin.clone()), move |context, catalogue| {
            let errand = Errand::new(&name, Files::Reading(Arc::clone(&sources)));
            *context.design =
                guest::run(&code, errand, context.design, catalogue, context.session)?.design;
            Ok(Report::new())
        });
        let outcome = catalogue.run(&pass, &Params::default(), design, session);
        outcome.map(|_| ()).map_err(|error| self.blamed(error))
    }

    /// The content of a file. What it does to the design meanwhile is forgotten.
    pub fn write(
        &self,
        design: &Design,
        catalogue: &Catalogue,
        session: &Session,
    ) -> Result<Vec<u8>> {
        if self.spec.needs.iter().any(|kind| kind == "program") {
            // Whatever goes to a tester has passed the virtual one.
            let verify = catalogue.pass("verify")?;
            let params = params::resolve(&verify.spec, &[("verify".into(), "sample".into())])?;
            let failure = catalogue.run(verify, &params, &mut design.clone(), session)?.failure;
            failure.map_or(Ok(()), |failure| Err(Error::Failed(failure)))?;
        }
        let errand = Errand::new(&format!("write:{}", self.spec.name), Files::Writing(Vec::new()));
        match guest::run(&self.code, errand, design, catalogue, session).map(|done| done.files) {
            Ok(Files::Writing(content)) => Ok(content),
            Ok(_) => Ok(Vec::new()),
            Err(error) => Err(self.blamed(error)),
        }
    }
}
